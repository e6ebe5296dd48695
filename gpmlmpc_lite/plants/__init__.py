"""Plants to run batches on. The learner imports none of them."""
