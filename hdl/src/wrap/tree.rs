//! Verilator's syntax tree, from the XML of its older versions or the JSON of its newer ones.

use std::collections::HashMap;
use std::fmt;

use quick_xml::events::{BytesStart, Event};
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

/// Declarations lie no deeper, and expressions may nest without end.
const DEEPEST: usize = 8;

#[derive(Default)]
pub struct Node {
    /// In lower case, as the XML has it.
    pub kind: String,
    attributes: HashMap<String, String>,
    pub children: Vec<Node>,
}

impl Node {
    /// The first of these attributes that it has, or nothing.
    pub fn get(&self, keys: &[&str]) -> &str {
        keys.iter().find_map(|key| self.attributes.get(*key)).map_or("", String::as_str)
    }

    /// Itself and all below it, in order.
    pub fn all(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::all)).collect()
    }

    pub fn from_json(text: &str) -> Result<Self, String> {
        let mut nodes = Vec::new();
        let top = Json { depth: 0, nodes: &mut nodes };
        top.deserialize(&mut serde_json::Deserializer::from_str(text))
            .map_err(|it| it.to_string())?;
        Ok(nodes.pop().unwrap_or_default())
    }

    pub fn from_xml(text: &str) -> Result<Self, String> {
        let mut reader = quick_xml::Reader::from_str(text);
        let mut open = vec![Self::default()];
        loop {
            let complete = match reader.read_event().map_err(|error| error.to_string())? {
                Event::Start(tag) if open.len() > DEEPEST => {
                    reader.read_to_end(tag.name()).map_err(|error| error.to_string())?;
                    None
                }
                Event::Start(tag) => {
                    open.push(Self::of(&tag));
                    None
                }
                Event::Empty(tag) => Some(Self::of(&tag)),
                Event::End(_) => open.pop(),
                Event::Eof => return Ok(open.pop().unwrap_or_default()),
                _ => None,
            };
            if let Some(parent) = open.last_mut() {
                parent.children.extend(complete);
            }
        }
    }

    fn of(tag: &BytesStart) -> Self {
        let text = |bytes: &dyn AsRef<[u8]>| String::from_utf8_lossy(bytes.as_ref()).into_owned();
        let attributes = tag.attributes().flatten();
        let attributes =
            attributes.map(|it| (text(&it.key.0), text(&it.value.as_ref()).replace("&apos;", "'")));
        Self { kind: text(&tag.name().0), attributes: attributes.collect(), children: Vec::new() }
    }
}

/// Any JSON value. The objects in it are added to `nodes`, and a string or a flag is returned.
struct Json<'a> {
    depth: usize,
    nodes: &'a mut Vec<Node>,
}

impl<'de> DeserializeSeed<'de> for Json<'_> {
    type Value = Option<String>;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Self::Value, D::Error> {
        match self.depth > DEEPEST {
            true => json.deserialize_ignored_any(IgnoredAny).map(|_| None),
            false => json.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Json<'_> {
    type Value = Option<String>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a part of Verilator's tree")
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Some(text.into()))
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Self::Value, E> {
        Ok(Some(flag.to_string()))
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self::Value, A::Error> {
        while items.next_element_seed(Json { depth: self.depth, nodes: self.nodes })?.is_some() {}
        Ok(None)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut node = Node::default();
        while let Some(key) = entries.next_key::<String>()? {
            let value = Json { depth: self.depth + 1, nodes: &mut node.children };
            node.attributes.extend(entries.next_value_seed(value)?.map(|text| (key, text)));
        }
        node.kind = node.get(&["type"]).to_ascii_lowercase();
        self.nodes.push(node);
        Ok(None)
    }
}
