"""One module for each reduction, with the facts that it needs. docs/soundness.md argues each."""
