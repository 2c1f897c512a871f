"""Each module here adds its commands to `cli.app.app`."""
