//! The opcodes: their bytes and their names in assembly.

macro_rules! opcodes {
    ($($byte:literal $name:ident $mnemonic:literal $(| $alias:literal)?,)*) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum Opcode {
            #[default]
            $($name = $byte,)*
        }

        impl Opcode {
            pub fn from_byte(byte: u8) -> Option<Self> {
                match byte {
                    $($byte => Some(Self::$name),)*
                    _ => None,
                }
            }

            pub fn named(word: &str) -> Option<Self> {
                match word {
                    $($mnemonic $(| $alias)? => Some(Self::$name),)*
                    _ => None,
                }
            }

            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$name => $mnemonic,)*
                }
            }
        }
    };
}

opcodes! {
    0x00 Nop "nop", 0x01 Add "add", 0x02 Sub "sub", 0x03 Mul "mul",
    0x04 Reciprocal "rcp", 0x05 Div "div", 0x06 Atan2 "atan2", 0x07 Pow "pow",
    0x08 Mod "mod", 0x09 Min "min", 0x0a Max "max", 0x0b Step "step",
    0x0c Sin "sin", 0x0d Cos "cos", 0x0e Tan "tan", 0x0f Asin "asin",
    0x10 Acos "acos", 0x11 Atan "atan", 0x12 Exp "exp", 0x13 Exp2 "exp2",
    0x14 Log "log", 0x15 Log2 "log2", 0x16 Sqrt "sqrt" | "sqr", 0x17 InverseSqrt "rsqrt" | "rsqr",
    0x18 Abs "abs", 0x19 Sign "sign", 0x1a Floor "floor", 0x1b Ceil "ceil",
    0x1c Fract "fract", 0x1d Mov "mov", 0x1e FloatToInt "ftoi", 0x1f IntToFloat "itof",
    0x20 MatrixMatrix "mmmul", 0x21 VectorMatrix "vmmul", 0x22 MatrixVector "mvmul",
    0x23 Normalize "norm" | "normalize", 0x24 Length "len" | "length", 0x25 Distance "dist" | "distance",
    0x26 Dot "dot", 0x27 Cross "cross",
    0x28 Equal "equ" | "eq", 0x29 NotEqual "neq" | "ne", 0x2a Less "ltn" | "lt", 0x2b LessOrEqual "lte" | "le",
    0x2c Not "not", 0x2d And "and", 0x2e Or "or", 0x2f Xor "xor",
    0x30 Nearest "texn", 0x31 Linear "texb" | "texl", 0x32 Load "set", 0x33 Select "sel" | "select",
    0x34 If "if", 0x35 Else "else", 0x36 EndIf "endif" | "end",
    0x37 FloatToBool "ftob", 0x38 BoolToFloat "btof", 0x39 IntToBool "itob", 0x3a BoolToInt "btoi",
    0x3b VectorEqual "vequ", 0x3c VectorNotEqual "vneq", 0x3d Any "any", 0x3e All "all",
}
