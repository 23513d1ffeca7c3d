"""The plug-in contract, the registry, detection and the helpers that formats share."""
