greetings: ¡Hola!
farewell: Adiós
