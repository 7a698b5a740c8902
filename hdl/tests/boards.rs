//! Boards' files.

use coreswap_hdl::BoardFile;

const ULX3S: &str = include_str!("../boards/ulx3s.toml");

#[test]
fn mistakes_are_named() {
    for (from, to, message) in [
        ("format = 1", "format = 2", "update coreswap"),
        ("format = 1", "", "a board file starts with `format = 1`"),
        ("\"LFE5U-85F\"", "'xc7a35t'", "iCE40UP5K, LFE5U-12F"),
        ("\"LFE5U-85F\"", "'up5k'\nspeed_grade = 6", "only an ECP5"),
        ("loader", "speed_grade = 9\nloader", "6, 7 or 8"),
        ("loader", "io_standard = 'LVDS'\nloader", "LVCMOS33"),
        ("loader", "baud = 0\nloader", "within 2%"),
        ("loader", "lodaer", "unknown field `lodaer`"),
        ("\"CABGA381\"", "'--help'", "letters and digits"),
        ("\"M1\"", "'M1\"; x'", "letters and digits"),
        ("\"M1\"", "'g2'", "G2 is named twice"),
        ("tx = ", "# tx = ", "missing field `tx`"),
        ("megahertz = 25", "megahertz = nan", "between 1 and 400"),
        ("megahertz = 25", "megahertz = 12.5", "a bit takes 12.50 clocks"),
        ("divide = [", "divide = [0, ", "from 1 to 256"),
    ] {
        let error = BoardFile::parse(&ULX3S.replacen(from, to, 1), "x.toml".as_ref()).unwrap_err();
        assert!(error.to_string().contains(message), "{to}: {error}");
    }
}
