"""This kind of model is a ReLU network. With one layer it is a linear model or a linear SVM."""
