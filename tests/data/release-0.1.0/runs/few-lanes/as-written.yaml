title: "A short run with default lanes, stopped by SIGKILL"
scheme: alamouti
relays: [{delay: 0}, {delay: 0}]
snr_db: [0, 5, 10]
stop: {min_errors: 1000000, max_bits: 8000}
