//! FCL's calculator: interest and unit conversions. Made of arithmetic, so they apply to lists.

use davit_runtime::ir::Op;
use davit_runtime::{Primitive, Value, Vocabulary};

pub static FINANCE: Vocabulary = Vocabulary {
    title: "Percentages and interest",
    words: &[
        Primitive::new("percent", "( a b -- x )", "b percent of a.")
            .examples(&[("80 25 percent .", "20.0")])
            .source("* 100 /"),
        Primitive::new("d%", "( a b -- x )", "The change from a to b, in percent.")
            .examples(&[("80 60 d% .", "-25.0")])
            .source("-> b -> a  b a - a abs / 100 *"),
        Primitive::new("tip1", "( bill -- tip )", "15 percent.")
            .examples(&[("40 tip1 .", "6.0")])
            .source("15 percent"),
        Primitive::new(
            "tip2",
            "( bill people -- total tip )",
            "Each person's share with a tip of 15 percent, and that tip.",
        )
        .examples(&[("80 2 tip2 .s", "<2> 46.0 6.0")])
        .source("/ -> share  share 115 percent  share tip1"),
        Primitive::new(
            "cin1",
            "( sum rate years -- x )",
            "The sum with compound interest. Every rate is a percentage.",
        )
        .examples(&[("100 50 2 cin1 .", "225.0")])
        .source("-> years  (growth) years pow *"),
        Primitive::new(
            "cin2",
            "( sum rate years monthly -- sum .. )",
            "The sum, then each year's balance with a monthly deposit.",
        )
        .examples(&[("100 50 2 10 cin2 .s", "<3> 100 270.0 525.0")])
        .source(
            "12 * -> yearly -> years (growth) -> growth  { dup growth * yearly + } years times",
        ),
        Primitive::new("dis", "( sum rate years -- x )", "What a future sum is worth now.")
            .examples(&[("225 50 2 dis .", "100.0")])
            .source("-> years  (growth) years pow /"),
        Primitive::new("pmt", "( sum rate n -- x )", "Each of n equal payments that repay a loan.")
            .examples(&[("1000 10 2 pmt round .", "576")])
            .source("-> n -> rate  1  1 rate n dis -  rate 100 / /  /"),
        Primitive::new("cagr", "( first last years -- rate )", "The yearly rate of growth.")
            .examples(&[("100 225 2 cagr .", "50.0")])
            .source("-> years  swap /  1 years / pow  (rate)"),
        Primitive::new("ri", "( rate inflation -- rate )", "The real rate of interest.")
            .examples(&[("50 20 ri .", "25.0")])
            .source("{ (growth) } bi@ / (rate)"),
        Primitive::new(
            "fire",
            "( monthly rate -- x )",
            "The capital whose interest pays a monthly expense.",
        )
        .examples(&[("1000 25 fire .", "48000.0")])
        .source("-> rate  12 *  rate 100 / /"),
        Primitive::new("iv", "( flow rate growth -- x )", "The value of a growing yearly flow.")
            .examples(&[("10 75 25 iv .", "20.0")])
            .source("{ 100 / } bi@ - /"),
        Primitive::new(
            "npv",
            "( flows rate -- x )",
            "The net present value of yearly flows, the first being now.",
        )
        .examples(&[("[ -100 300 ] 50 npv .", "100.0")])
        .source("-> rate -> flows  0 => k  0 flows { rate k @ dis +  k inc } each"),
        Primitive::new("npv*", "( .. rate -- x )", "`npv` of the whole stack.")
            .examples(&[("-100 300 50 npv* .", "100.0")])
            .source("-> rate  >list* rate npv"),
        Primitive::new(
            "irr",
            "( flows -- rate|nil )",
            "The rate at which `npv` is about 0, by Newton's method from `irr-guess`.",
        )
        .examples(&[("[ -100 150 ] irr round .", "50")])
        .source(
            "-> flows  irr-guess @ 100 / => rate
                 1000 0 do
                   flows rate @ (newton) -> next
                   next rate @ - abs 0.01 < if next 100 * exit then
                   next rate !
                 loop nil",
        ),
        Primitive::new("irr*", "( .. -- rate|nil )", "`irr` of the whole stack.")
            .examples(&[("-100 150 irr* round .", "50")])
            .source(">list* irr"),
        Primitive::new(
            "irr-guess",
            "( -- address )",
            "The variable that holds the rate where `irr` starts.",
        )
        .examples(&[("50 irr-guess !  [ -100 150 ] irr .", "50.0")])
        .ops(|vm| vec![Op::Lit(Value::Ref(vm.heap.variable(Value::Int(0))))]),
        Primitive::new("(growth)", "( rate -- factor )", "What a year multiplies by.")
            .source("100 / 1+")
            .hidden(),
        Primitive::new("(rate)", "( factor -- rate )", "Undoes `(growth)`.")
            .source("1- 100 *")
            .hidden(),
        Primitive::new("(newton)", "( flows r -- r )", "One step towards a present value of 0.")
            .source(
                "-> r -> flows  r 1+ -> growth  0 => value  0 => slope  0 => k
                 flows { -> flow
                   flow growth k @ pow / value @ + value !
                   flow k @ neg * growth k @ 1+ neg pow * slope @ + slope !
                   k inc
                 } each
                 r value @ slope @ / -",
            )
            .hidden(),
    ],
};

const fn conversion(name: &'static str, doc: &'static str) -> Primitive {
    Primitive::new(name, "( n -- n )", doc)
}

/// The table of units: for each row, a word that multiplies and its mirror that divides.
macro_rules! units {
    ($($from:literal $froms:literal, $to:literal $tos:literal: $factor:literal;)*
     and $($other:expr,)*) => {&[
        $(
            conversion(concat!($from, ">", $to), concat!("From ", $froms, " to ", $tos, "."))
                .examples(&[(concat!("1 ", $from, ">", $to, " ."), $factor)])
                .source(concat!($factor, " *")),
            conversion(concat!($to, ">", $from), concat!("From ", $tos, " to ", $froms, "."))
                .examples(&[(concat!($factor, " ", $to, ">", $from, " ."), "1.0")])
                .source(concat!($factor, " /")),
        )*
        $($other,)*
    ]};
}

pub static UNITS: Vocabulary = Vocabulary {
    title: "Units",
    words: units! {
        "ft" "feet", "m" "metres": "0.3048";
        "yd" "yards", "m" "metres": "0.9144";
        "in" "inches", "cm" "centimetres": "2.54";
        "mi" "miles", "km" "kilometres": "1.60934";
        "nm" "nautical miles", "mi" "miles": "1.15078";
        "nm" "nautical miles", "km" "kilometres": "1.852";
        "kg" "kilograms", "lb" "pounds": "2.20462";
        "oz" "ounces", "g" "grams": "28.3495";
        "hp" "horsepower", "w" "watts": "745.7";
        "kc" "kilocalories", "j" "joules": "4184";
        "b" "bar", "pa" "pascals": "100000";
        "t" "torr", "pa" "pascals": "133.322387415";
        and
        conversion("dg>rd", "From degrees to radians.")
            .examples(&[("180 dg>rd .", "3.141592653589793")])
            .source("pi 180 / *"),
        conversion("rd>dg", "From radians to degrees.")
            .examples(&[("pi rd>dg .", "180.0")])
            .source("180 pi / *"),
        conversion("c>f", "From Celsius to Fahrenheit.")
            .examples(&[("100 c>f .", "212.0")])
            .source("9 * 5 / 32 +"),
        conversion("f>c", "From Fahrenheit to Celsius.")
            .examples(&[("212 f>c .", "100.0")])
            .source("32 - 5 * 9 /"),
    },
};
