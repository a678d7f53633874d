require('./long-file.cjs').describeDecoding(require('decant-audio'), process.env.LONG_FILE).then(console.log);
