uri: http://service:3000/config
path: mollydb://shop
sendCurrent: true
retryRefused: true
