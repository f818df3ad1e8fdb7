"""Parameters that follow a schedule or a rate rule, worked out before any reaction fires."""
