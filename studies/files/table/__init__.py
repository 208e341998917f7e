"""Tables as people keep them: headers, columns and rows. This knows no lines, so stop logs use it too."""
