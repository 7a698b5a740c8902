//! A model as a Graphviz drawing.

use super::mesh_columns;
use super::{DeviceSpec, Family, Model};

impl Model {
    /// The model's parts and what joins them, in Graphviz's language.
    pub fn to_dot(&self) -> String {
        let mut body = match self.family {
            Family::Perf => self.draw_perf(),
            Family::Bus => self.draw_bus(),
            Family::Grid => self.draw_grid(),
            Family::Registered => self.draw_tiles(),
        };
        let cores = if self.family == Family::Grid { "tile0" } else { "core0" };
        for (index, device) in self.devices.iter().enumerate() {
            let DeviceSpec { name, base, latency, .. } = device;
            let kind = device.kind().unwrap_or("block in Verilog");
            body.push(format!("device{index} [label=\"{name}, a {kind}\\nat {base:#x}\"]"));
            let label = format!("every core, {latency} cycles");
            body.push(format!("{cores} -- device{index} [label=\"{label}\", style=dashed]"));
        }
        let style = "node [shape=box, fontname=Helvetica]; edge [fontname=Helvetica, fontsize=10]";
        let lines = body.iter().map(|line| format!("  {line};\n"));
        format!("graph model {{\n  {style};\n{}}}\n", lines.collect::<String>())
    }

    /// A key's value as a file has it.
    fn shown(&self, name: &str) -> String {
        self.catalog.find(name).map_or(String::new(), |key| key.write(self).replace('"', ""))
    }

    fn cache(&self, name: &str) -> String {
        let [size, ways] = ["size", "ways"].map(|key| self.shown(&format!("{name}.{key}")));
        format!("{} {size}, {ways}-way", name.to_uppercase())
    }

    fn core(&self, core: usize) -> String {
        let kind = if core < self.out_of_order_cores() {
            "out of order"
        } else {
            self.own_core().unwrap_or("in order")
        };
        let name = format!("core{core}, {kind}");
        match self.family {
            Family::Perf => name,
            _ => format!("{name}\\n{}\\n{}", self.cache("l1i"), self.cache("l1d")),
        }
    }

    fn cores_on(&self, part: &str, label: &str) -> impl Iterator<Item = String> {
        (0..self.cores).flat_map(move |core| {
            [
                format!("core{core} [label=\"{}\"]", self.core(core)),
                format!("core{core} -- {part} [label=\"{label}\"]"),
            ]
        })
    }

    fn draw_perf(&self) -> Vec<String> {
        self.cores_on("memory", "").chain(["memory [label=\"perfect memory\"]".into()]).collect()
    }

    fn draw_bus(&self) -> Vec<String> {
        let link = format!("{} cycles", self.link_latency);
        let shared = [
            format!("bus [label=\"bus, {} bytes wide\"]", self.bus_width),
            format!("l2 [label=\"{}\\n{} cycles\"]", self.cache("l2"), self.l2_latency),
            format!("bus -- l2 [label=\"{} cycles\"]", self.bus_latency),
            format!("l2 -- memory [label=\"{} cycles\"]", self.memory_latency),
        ];
        self.cores_on("bus", &link).chain(shared).collect()
    }

    fn draw_tiles(&self) -> Vec<String> {
        let (link, l2) = (format!("{} cycles", self.link_latency), self.cache("l2"));
        let homes = (0..self.cores).flat_map(|tile| {
            let label = format!("{l2}\\nmemory, {} cycles", self.memory_latency);
            [format!("home{tile} [label=\"{label}\"]"), format!("network -- home{tile}")]
        });
        let network = format!("network [label=\"{}\"]", self.choice("family"));
        self.cores_on("network", &link).chain([network]).chain(homes).collect()
    }

    fn draw_grid(&self) -> Vec<String> {
        let (columns, mut lines) = (mesh_columns(self.cores), Vec::new());
        let routers = self.cores.next_multiple_of(columns);
        let (hop, width, memory) = (self.mesh_latency, self.mesh_width, self.memory_latency);
        lines.push(format!("label=\"{hop} cycles a hop, {width}-byte flits\""));
        for tile in 0..routers {
            lines.push(match tile < self.cores {
                true => {
                    let (core, l2) = (self.core(tile), self.cache("l2"));
                    format!("tile{tile} [label=\"{core}\\n{l2}\\nmemory, {memory} cycles\"]")
                }
                false => format!("tile{tile} [label=\"routers only\", style=dashed]"),
            });
            if tile % columns > 0 {
                lines.push(format!("{{ rank=same; tile{} -- tile{tile} }}", tile - 1));
            }
            lines.extend(
                tile.checked_sub(columns)
                    .map(|above| format!("tile{above} -- tile{tile} [weight=100]")),
            );
        }
        lines
    }
}
