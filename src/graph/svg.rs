//! The SVG elements that the graph is made of.

use crate::support::text::escape_markup;
use base64::prelude::{BASE64_STANDARD, Engine};

#[derive(Clone, Copy)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

pub struct Svg(String);

impl Svg {
    /// A white page.
    pub fn new(width: f64, height: f64, title: &str, style: &str) -> Self {
        let title = escape_markup(title);
        Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n\
             <title>{title}</title>\n\
             <style>{style}</style>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
        ))
    }

    pub fn finish(self) -> String {
        self.0 + "</svg>\n"
    }

    /// Moves what `draw` adds down by `top`.
    pub fn group(&mut self, top: f64, draw: impl FnOnce(&mut Self)) {
        self.0 += &format!("<g transform=\"translate(0 {top})\">\n");
        draw(self);
        self.0 += "</g>\n";
    }

    pub fn text(&mut self, x: f64, y: f64, class: &str, text: &str) {
        let text = escape_markup(text);
        self.0 += &format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{text}</text>\n");
    }

    pub fn vertical_line(&mut self, class: &str, x: f64, top: f64, bottom: f64) {
        self.0 += &format!("<path class=\"{class}\" d=\"M{x:.1} {top}V{bottom}\"/>\n");
    }

    pub fn rect(&mut self, class: &str, rect: Rect) {
        self.0 += &format!("<rect class=\"{class}\" {}/>\n", rect.attributes());
    }

    /// A rectangle that lets the picture through, and shows `tooltip` under the pointer.
    pub fn overlay(&mut self, class: &str, rect: Rect, opacity: f64, tooltip: &str) {
        self.0 += &format!(
            "<rect class=\"{class}\" {} fill-opacity=\"{opacity:.2}\"><title>{}</title></rect>\n",
            rect.attributes(),
            escape_markup(tooltip)
        );
    }

    /// `jpeg`, stretched to fill `rect`.
    pub fn image(&mut self, rect: Rect, jpeg: &[u8]) {
        let Rect {
            x,
            y,
            width,
            height,
        } = rect;
        let data = BASE64_STANDARD.encode(jpeg);
        self.0 += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width:.1}\" height=\"{height:.1}\" \
             preserveAspectRatio=\"none\" href=\"data:image/jpeg;base64,{data}\"/>\n"
        );
    }
}

impl Rect {
    fn attributes(self) -> String {
        format!(
            "x=\"{:.1}\" y=\"{:.1}\" width=\"{:.1}\" height=\"{:.1}\"",
            self.x, self.y, self.width, self.height
        )
    }
}
