greetings: Hello
farewell: Goodbye
