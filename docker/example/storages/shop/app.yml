banner: Welcome
discount: 5
