//! Assembly text as records. Each statement starts with a keyword, so line ends mean nothing, except to a comment.

use std::str::FromStr;

use pixelbend_ir::{DataType, Diagnostic, MetadataValue, Scalar, Shape, Span};

use crate::binary;
use crate::opcode::Opcode;
use crate::record::{Declaration, Instruction, Lanes, Operand, Record, Records, Register};

type Parsed<T> = Result<T, Diagnostic>;

#[derive(Default)]
pub struct Assembly {
    pub bytes: Vec<u8>,
    /// What the bytes hold, each at its place in the text.
    pub records: Records,
}

pub fn parse(text: &str) -> Parsed<Assembly> {
    parse_after(text, None)
}

/// Parses text that follows a declaration of some type.
pub fn parse_after(text: &str, declared: Option<DataType>) -> Parsed<Assembly> {
    let (mut parser, mut assembly) = (Parser { text, at: 0, last: Span::default(), declared }, Assembly::default());
    while parser.skip_blanks().is_some() {
        let (start, first_byte) = (parser.at, assembly.bytes.len());
        parser.statement(&mut assembly.bytes)?;
        let span = Span::new(start, parser.last.end as usize);
        for (_, record) in binary::read(&assembly.bytes[first_byte..]).map_err(|error| Diagnostic { span, ..error })? {
            if let Record::Declaration(declaration) = &record {
                parser.declared = Some(declaration.ty);
            }
            assembly.records.push((span, record));
        }
    }
    Ok(assembly)
}

/// The type of metadata that names none: that of its parameter, or else the plainest that fits.
pub fn implied_type(numbers: &[f64], declared: Option<DataType>) -> Option<DataType> {
    let scalar = if numbers.iter().all(|&number| fits_16_bits(number)) { Scalar::Int } else { Scalar::Float };
    declared.filter(|ty| ty.components() == numbers.len()).or(match numbers.len() {
        len @ 1..=4 => Some(DataType::vector(scalar, len as u8)),
        len @ (9 | 16) => Some(DataType::matrix(len.isqrt() as u8)),
        _ => None,
    })
}

fn fits_16_bits(number: f64) -> bool {
    f64::from(number as i16) == number
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    /// The token that was read last.
    last: Span,
    declared: Option<DataType>,
}

impl<'a> Parser<'a> {
    /// Gives the next character that matters.
    fn skip_blanks(&mut self) -> Option<char> {
        loop {
            let rest = self.text[self.at..].trim_start();
            self.at = self.text.len() - rest.len();
            if !rest.starts_with(';') {
                return rest.chars().next();
            }
            self.at += rest.find('\n').unwrap_or(rest.len());
        }
    }

    fn advance(&mut self, len: usize) -> &'a str {
        self.last = Span::new(self.at, self.at + len);
        self.at += len;
        &self.text[self.last.range()]
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        let found = match &self.text[self.last.range()] {
            "" => "the end of the file".into(),
            odd if !odd.is_ascii() && odd.chars().count() == 1 => {
                format!("`{odd}` (U+{:04X})", odd.chars().map(u32::from).sum::<u32>())
            }
            token => format!("`{}`", token.chars().take(40).collect::<String>()),
        };
        Err(Diagnostic::error(self.last, format!("expected {what}, found {found}")))
    }

    /// A word or number, or else one character.
    fn token(&mut self) -> &'a str {
        let first = self.skip_blanks().map_or(0, char::len_utf8);
        let rest = &self.text[self.at..];
        let len = rest.find(|c: char| !c.is_ascii_alphanumeric() && !"_.+-".contains(c)).unwrap_or(rest.len());
        self.advance(len.max(first))
    }

    fn read<T>(&mut self, what: &str, parse: impl FnOnce(&str) -> Option<T>) -> Parsed<T> {
        parse(self.token()).map_or_else(|| self.expected(what), Ok)
    }

    fn number<T: FromStr>(&mut self, what: &str) -> Parsed<T> {
        self.read(what, |token| token.parse().ok())
    }

    fn comma(&mut self) -> Parsed<&mut Self> {
        self.read("`,`", |token| (token == ",").then_some(()))?;
        Ok(self)
    }

    fn string(&mut self) -> Parsed<String> {
        self.read("text in straight double quotes", |token| (token == "\"").then_some(()))?;
        let (opening, mut string) = (self.last, String::new());
        let mut chars = self.text[self.at..].chars();
        loop {
            let c = match chars.next() {
                Some('"') => break,
                Some('\\') => match chars.next() {
                    Some('x') => {
                        u8::from_str_radix(&chars.by_ref().take(2).collect::<String>(), 16).ok().map(char::from)
                    }
                    Some('n') => Some('\n'),
                    other => other,
                },
                other => other.filter(|&c| c != '\n'),
            };
            string
                .push(c.ok_or_else(|| Diagnostic::error(opening, "this text has a bad escape, or no closing quote"))?);
        }
        self.at = self.text.len() - chars.as_str().len();
        self.last = Span::new(opening.start as usize, self.at);
        if string.chars().any(|c| c == '\0' || c > '\u{ff}') { self.expected("Latin-1 text") } else { Ok(string) }
    }

    fn operand(&mut self) -> Parsed<Operand> {
        self.read("a register such as `f0`, `i1.r` or `f2.3x3`", |token| {
            let (bank, number, lanes) = place(token)?;
            let bank = [("f", 0), ("i", Register::INTS)].into_iter().find(|known| known.0 == bank)?.1;
            (number < Register::INTS).then_some(Operand { register: Register(bank + number), lanes })
        })
    }

    fn operand_where(&mut self, what: &str, is_right: impl FnOnce(Lanes) -> bool) -> Parsed<Operand> {
        let operand = self.operand()?;
        if is_right(operand.lanes) { Ok(operand) } else { self.expected(what) }
    }

    fn target(&mut self) -> Parsed<Operand> {
        self.operand_where("lanes in the order r, g, b, a", |lanes| {
            matches!(lanes, Lanes::Matrix(_)) || Lanes::of_mask(lanes.mask()) == lanes
        })
    }

    fn source_of(&mut self, count: usize) -> Parsed<Operand> {
        self.operand_where(&format!("a register with {count} of its lanes"), |lanes| {
            count > 0 && lanes.iter().count() == count
        })
    }

    fn image(&mut self) -> Parsed<(u8, u8)> {
        self.read("an image such as `t0`", |token| {
            let (_, index, lanes) = place(token).filter(|place| place.0 == "t")?;
            Some((index.try_into().ok()?, lanes.iter().count() as u8))
        })
    }

    fn metadata(&mut self, declared: Option<DataType>) -> Parsed<MetadataValue> {
        if self.comma()?.skip_blanks() == Some('"') {
            return self.string().map(MetadataValue::Text);
        }
        let start = self.at;
        let named = DataType::named(self.token());
        if named.is_some() {
            self.comma()?;
        } else {
            self.at = start;
        }
        let mut numbers = Vec::new();
        while numbers.is_empty() || self.skip_blanks() == Some(',') && self.comma().is_ok() {
            let truth = |token: &str| token.parse::<bool>().ok().map(f64::from);
            numbers.push(self.read("a number", |token| truth(token).or(token.parse::<f32>().ok().map(f64::from)))?);
        }
        let fits = |ty: &DataType| {
            ty.components() == numbers.len() && (ty.scalar == Scalar::Float || numbers.iter().all(|&n| fits_16_bits(n)))
        };
        match named.or(implied_type(&numbers, declared)).filter(fits) {
            Some(ty) => Ok(MetadataValue::Numbers(ty, numbers)),
            None => Err(Diagnostic::error(
                Span::new(start, self.last.end as usize),
                "these numbers do not fit the type; ints have 16 bits",
            )),
        }
    }

    fn statement(&mut self, out: &mut Vec<u8>) -> Parsed<()> {
        let record = match self.token() {
            "version" => Record::Version(self.number("a version number")?),
            "name" => Record::Name(self.string()?),
            "kernel" => Record::KernelMetadata(self.string()?, self.metadata(None)?),
            "meta" => Record::Metadata(self.string()?, self.metadata(self.declared)?),
            "parameter" => Record::Declaration(self.declaration()?),
            "texture" => {
                let (name, (index, channels)) = (self.string()?, self.comma()?.image()?);
                Record::Image { index, channels, name }
            }
            "bytes" => {
                let digits = self.string()?;
                let byte = |pair: &[u8]| {
                    u8::from_str_radix(str::from_utf8(pair).ok().filter(|pair| pair.len() == 2)?, 16).ok()
                };
                let bytes: Option<Vec<_>> = digits.as_bytes().chunks(2).map(byte).collect();
                return bytes
                    .map(|bytes| out.extend(bytes))
                    .map_or_else(|| self.expected("pairs of hexadecimal digits"), Ok);
            }
            word => Record::Instruction(
                Opcode::named(word)
                    .map_or_else(|| self.expected("an instruction or a declaration"), Ok)
                    .and_then(|opcode| self.instruction(opcode))?,
            ),
        };
        binary::write(&record, out);
        Ok(())
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        let (name, ty) = (self.string()?, self.comma()?.read("a type", DataType::named)?);
        let mut place = self.comma()?.target()?;
        if let Shape::Matrix(size, _) = ty.shape {
            place.lanes = Lanes::Matrix(size);
        }
        let is_output =
            self.comma()?.read("`in` or `out`", |token| matches!(token, "in" | "out").then_some(token == "out"))?;
        Ok(Declaration { name, ty, place, is_output })
    }

    fn instruction(&mut self, opcode: Opcode) -> Parsed<Instruction> {
        let mut it = Instruction { opcode, ..Instruction::default() };
        match opcode {
            Opcode::Nop | Opcode::Else | Opcode::EndIf => return Ok(it),
            Opcode::If => return Ok(Instruction { source: self.source_of(1)?, ..it }),
            _ => it.target = self.target()?,
        }
        self.comma()?;
        match opcode {
            Opcode::Load if it.target.register.is_int() => {
                it.immediate = self.number::<i32>("a whole number")?.cast_unsigned()
            }
            Opcode::Load => it.immediate = self.number::<f32>("a number")?.to_bits(),
            Opcode::Nearest | Opcode::Linear => {
                (it.source, it.immediate) = (self.source_of(2)?, self.comma()?.image()?.0.into())
            }
            Opcode::Select => {
                let count = it.target.lanes.iter().count();
                (it.source, it.choices) =
                    (self.source_of(1)?, [self.comma()?.source_of(count)?, self.comma()?.source_of(count)?]);
            }
            _ => {
                let suits = |lanes| !matches!(it.target.lanes, Lanes::Matrix(_)) || lanes == it.target.lanes;
                it.source = self.operand_where("a matrix of the same size", suits)?;
            }
        }
        Ok(it)
    }
}

/// Splits `f12.rg` into its letter, number and lanes.
fn place(token: &str) -> Option<(&str, u16, Lanes)> {
    let (name, suffix) = token.split_once('.').unwrap_or((token, "rgba"));
    let (bank, number) = name.split_at_checked(1)?;
    let lane = |c| "rgba".find(c).or("xyzw".find(c)).map(|lane| lane as u8);
    let lanes = match *suffix.as_bytes() {
        [size @ b'2'..=b'4', b'x', rows] if rows == size => Lanes::Matrix(size - b'0'),
        _ => Lanes::of(
            suffix.chars().map(lane).collect::<Option<Vec<_>>>().filter(|lanes| (1..=4).contains(&lanes.len()))?,
        ),
    };
    Some((bank, number.parse().ok()?, lanes))
}
