"""This package proves a lower bound on the least cost, by column generation over ng-routes."""
