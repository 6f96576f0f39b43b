//! The parsers of the HTTP source. The input is a status, header lines, a blank line and a body.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(end) = bytes.windows(2).position(|pair| pair == b"\n\n") else { return };
    let head = String::from_utf8_lossy(&bytes[..end]);
    let mut lines = head.lines();
    let Some(status) = lines.next().and_then(|line| line.parse().ok()) else { return };
    let headers: Vec<_> = lines.filter_map(|line| line.split_once(": ")).collect();
    for message in oneprobe::Http::fuzz(status, &headers, &bytes[end + 2..]) {
        assert!(!message.contains(char::is_control), "{message:?}");
        // The seeds' secrets. Of all the input, only a content coding may be quoted at this length.
        assert!(!message.contains("hunter-2") || head.contains("hunter-2"), "{message}");
    }
});
