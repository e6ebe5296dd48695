"""What the learner is compared with: PI control, NMPC with the true equations, and IPOPT."""
