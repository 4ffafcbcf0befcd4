# Every new issue starts from the template, so that its author sees the warning about phrases.
blank_issues_enabled: false
