//! Macro expansion, by C's rules.

use pixelbend_ir::Diagnostic;
use pixelbend_ir::limits::{NESTING, TOKENS};
use rustc_hash::FxHashMap;
use typed_arena::Arena;

use crate::lexer::{Kind, Token, lex, weight};

/// Macros can do much work and leave few tokens, so the work has a bound of its own.
const MOST_WORK: usize = 3 * TOKENS.most;

pub struct Macro<'a> {
    arity: Option<usize>,
    /// Each token, with the parameter that it names.
    body: Vec<(Token<'a>, Option<usize>)>,
    is_expanding: bool,
}

pub struct Macros<'a> {
    names: FxHashMap<&'a str, usize>,
    all: Vec<Macro<'a>>,
    pub arena: &'a Arena<u8>,
    /// The macros being expanded, each with the length that the input has again when it is done.
    expanding: Vec<(usize, usize)>,
    argument_depth: usize,
    pub work: usize,
}

/// Tokens in reverse, so that a replacement goes on the front cheaply.
struct Input<'a> {
    reversed: Vec<Token<'a>>,
    /// Entries of `Macros::expanding` from here on belong to this input.
    first_expanding: usize,
}

type Expanded<T = ()> = Result<T, Diagnostic>;

impl<'a> Macro<'a> {
    pub fn new(parameters: Option<Vec<&str>>, body: Vec<Token<'a>>) -> Self {
        let places: FxHashMap<_, _> = parameters.iter().flatten().copied().zip(0..).collect();
        let body = body.into_iter().map(|token| (token, places.get(token.text).copied())).collect();
        Self { arity: parameters.map(|names| names.len()), body, is_expanding: false }
    }
}

impl<'a> Macros<'a> {
    pub fn new(arena: &'a Arena<u8>) -> Self {
        Self { names: FxHashMap::default(), all: vec![], arena, expanding: vec![], argument_depth: 0, work: 0 }
    }

    pub fn define(&mut self, name: &'a str, definition: Macro<'a>) {
        self.names.insert(name, self.all.len());
        self.all.push(definition);
    }

    pub fn undefine(&mut self, name: &str) {
        self.names.remove(name);
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    pub fn expand(&mut self, mut tokens: Vec<Token<'a>>, output: &mut Vec<Token<'a>>) -> Expanded {
        tokens.reverse();
        let mut input = Input { reversed: tokens, first_expanding: self.expanding.len() };
        let outcome = self.scan(&mut input, output);
        self.expanding.drain(input.first_expanding..).for_each(|(index, _)| self.all[index].is_expanding = false);
        outcome
    }

    fn next(&mut self, input: &mut Input<'a>) -> Option<Token<'a>> {
        while let Some(&(index, rest)) = self.expanding[input.first_expanding..].last()
            && input.reversed.len() <= rest
        {
            self.all[index].is_expanding = false;
            self.expanding.pop();
        }
        input.reversed.pop()
    }

    fn scan(&mut self, input: &mut Input<'a>, output: &mut Vec<Token<'a>>) -> Expanded {
        while let Some(mut token) = self.next(input) {
            if let Some(&index) =
                (token.kind == Kind::Name && !token.inert).then(|| self.names.get(token.text)).flatten()
            {
                let found = &self.all[index];
                token.inert = found.is_expanding;
                if !token.inert && (found.arity.is_none() || input.reversed.last().is_some_and(|next| next.is("("))) {
                    self.replace(index, &token, input)?;
                    continue;
                }
            }
            if output.len() >= TOKENS.most {
                return Err(Diagnostic::over(TOKENS, token.span));
            }
            output.push(token);
        }
        Ok(())
    }

    pub fn spend(&mut self, work: usize, name: &Token) -> Expanded {
        self.work += work;
        if self.work > MOST_WORK { Err(Diagnostic::over(TOKENS, name.span)) } else { Ok(()) }
    }

    fn arguments(&mut self, name: &Token, arity: usize, input: &mut Input<'a>) -> Expanded<Vec<Vec<Token<'a>>>> {
        self.next(input);
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0);
        loop {
            let unclosed =
                || Diagnostic::error(name.span, format!("the arguments of the macro `{}` have no `)`", name.text));
            let token = self.next(input).ok_or_else(unclosed)?;
            self.spend(token.weight(), name)?;
            match token.text {
                ")" if depth == 0 => break,
                "," if depth == 0 => arguments.push(std::mem::take(&mut current)),
                text => {
                    depth = depth + usize::from(text == "(") - usize::from(text == ")");
                    if depth > NESTING.most {
                        return Err(Diagnostic::over(NESTING, token.span));
                    }
                    current.push(token);
                }
            }
        }
        if arity > 0 || !current.is_empty() || !arguments.is_empty() {
            arguments.push(current);
        }
        if arguments.len() != arity {
            let message = format!("the macro `{}` takes {arity} argument(s), but got {}", name.text, arguments.len());
            return Err(Diagnostic::error(name.span, message));
        }
        Ok(arguments)
    }

    /// Puts a macro's replacement on the front of the input. Tokens of its body are blamed on its use.
    fn replace(&mut self, index: usize, name: &Token, input: &mut Input<'a>) -> Expanded {
        if self.expanding.len().max(self.argument_depth) >= NESTING.most {
            return Err(Diagnostic::over(NESTING, name.span));
        }
        let written = self.all[index].arity.map_or(Ok(Vec::new()), |arity| self.arguments(name, arity, input))?;
        let mut expanded = Vec::new();
        for argument in &written {
            let mut tokens = Vec::new();
            self.argument_depth += 1;
            let outcome = self.expand(argument.clone(), &mut tokens);
            self.argument_depth -= 1;
            expanded.push(outcome.map(|()| tokens)?);
        }

        let (start, len) = (input.reversed.len(), self.all[index].body.len());
        for i in 0..len {
            let body = &self.all[index].body;
            let pastes = |at: usize| body.get(at).is_some_and(|(token, _)| token.is("##"));
            let (joins_left, is_joined) = (pastes(i.wrapping_sub(1)), pastes(i.wrapping_sub(1)) || pastes(i + 1));
            let own = [Token { span: name.span, ..body[i].0 }];
            let mut piece = match body[i].1 {
                Some(parameter) => &(if is_joined { &written } else { &expanded })[parameter][..],
                None if pastes(i) => continue,
                None => &own,
            };
            self.spend(weight(piece).max(1), name)?;
            if let (true, Some(left), [right, rest @ ..]) = (joins_left, input.reversed[start..].last_mut(), piece) {
                self.spend(left.text.len() + right.text.len(), name)?;
                *left = self.paste(left, right)?;
                piece = rest;
            }
            if input.reversed.len() - start + piece.len() > TOKENS.most {
                return Err(Diagnostic::over(TOKENS, name.span));
            }
            input.reversed.extend(piece);
        }
        input.reversed[start..].reverse();
        self.all[index].is_expanding = true;
        self.expanding.push((index, start));
        Ok(())
    }

    fn paste(&self, left: &Token, right: &Token) -> Expanded<Token<'a>> {
        let text: &str = self.arena.alloc_str(&[left.text, right.text].concat());
        match lex(text)[..] {
            [token, _] => Ok(Token { span: left.span, ..token }),
            _ => Err(Diagnostic::error(left.span, format!("`##` makes `{text}`, which is not one token"))),
        }
    }
}
