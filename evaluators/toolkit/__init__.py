"""What `evaluators` exports: checked fronts on the kernels, for one part or one network."""
