# Sends every change of the sample database to receiver.mjs. To use it: npm start -- --hooks hooks
uri: http://localhost:3000/databases
path: mollydb://db/*?key=database
retryRefused: true
