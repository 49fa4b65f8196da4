"""The subcommands of ``workbench``. Each imports what it needs only when it runs."""
