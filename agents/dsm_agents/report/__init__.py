"""One HTML page from run folders, and its charts as figures. No model is loaded."""
