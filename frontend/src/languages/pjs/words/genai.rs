//! genailang: fills elements with what the service at `OPENAI_BASE_URL` generates.

use davit_runtime::ir::Effect;
use davit_runtime::net::{Redirects, Request, Response};
use davit_runtime::value::Text;
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use crate::js;
use crate::languages::pjs::dom::Element;
use crate::languages::pjs::{dom, selection, session};

const DEFAULT_TEXT_MODEL: &str = "gpt-4o-mini";
const DEFAULT_IMAGE_MODEL: &str = "gpt-image-2";
/// The widths and heights that every current image model takes.
const IMAGE_SIZES: [(f64, f64); 3] = [(1024.0, 1024.0), (1536.0, 1024.0), (1024.0, 1536.0)];
/// Stands for an image's `width` or `height` when it has none.
const DEFAULT_SIDE: f64 = 256.0;
/// A shorter key is a stand-in, and could be any word of a reply.
const SHORTEST_SECRET: usize = 8;

pub static WORDS: Vocabulary = Vocabulary {
    title: "genailang",
    words: &[
        Primitive::new(
            "prompt",
            "( text -- )",
            "Adds instructions for later uses of `gen`, and removes the selected element.",
        )
        .examples(&[("<p> {Be brief} </p>. 1 . ({p} sel text prompt) text log", "1")])
        .does(fixed!(prompt)),
        Primitive::new(
            "gen",
            "( text -- )",
            "Fills the one selected paragraph, list, section, heading or image from the text.",
        )
        .examples(&[("(: {h1} sel {A title about tides} gen) :retitle {ready} log", "ready")])
        .control(Some(Effect::new(1, 0)), generate),
    ],
};

/// `prompt`
fn prompt(vm: &mut Vm, text: Value) -> Result<()> {
    if selection::all(vm).nth(1).is_some() {
        return Err(Error::other("`prompt` needs at most one selected element"));
    }
    remember(vm, format!("<instructions>{}</instructions>", js::to_string(&vm.heap, text)?));
    selection::all(vm).for_each(|element| element.detach());
    Ok(())
}

fn remember(vm: &mut Vm, entry: String) {
    vm.heap.charge(entry.len());
    session(vm).history.push(entry);
}

fn generate(vm: &mut Vm) -> Result<()> {
    let text = vm.pop::<Gc<Text>>()?.to_string();
    let [element] = selection::all(vm).take(2).collect::<Vec<_>>()[..] else {
        return Err(Error::other("`gen` needs exactly one selected element"));
    };
    let task = match &*element.name() {
        "img" => return generate_image(vm, element, &text),
        "p" | "div" => {
            "Reply with bare HTML content for the inside of an element, without Markdown fences."
        }
        "ul" | "ol" => "Reply with only the li items of an HTML list, without Markdown fences.",
        "section" => {
            "Reply with the inside of an HTML section and nothing else, without Markdown fences."
        }
        "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => "Reply with just a title.",
        name => {
            return Err(Error::other(format!("`gen` cannot fill a <{name}>"))
                .hint("it fills p, div, ul, ol, section, h1 to h6 and img"));
        }
    };
    let system = format!("{task}\n\n<history>\n{}\n</history>", session(vm).history.join("\n\n"));
    let digest = Sha256::digest(json!({ "system": system, "user": text }).to_string());
    let hash: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
    let request = json!({
        "model": model(vm, "openai-model-name", DEFAULT_TEXT_MODEL),
        "stream": false,
        "input": [{ "role": "system", "content": system }, { "role": "user", "content": text }],
    });
    post(vm, element, "responses", &request, move |vm, element, reply| {
        let html = whole_text(reply)?;
        element.set_inner_html(&vm.heap, &html)?;
        remember(vm, format!("<gen><input>{text}</input><output>{html}</output></gen>"));
        element.set_attribute(&vm.heap, "data-pjsgenhash", &format!("llm_{hash}"))
    })
}

/// The model that this attribute of the body names.
fn model(vm: &mut Vm, attribute: &str, default: &str) -> String {
    let named = dom(vm).body(&vm.heap).and_then(|body| body.attribute(attribute));
    named.as_deref().filter(|it| !it.is_empty()).unwrap_or(default).into()
}

/// Every part of every message, joined. A reply that is cut short or refused is an error.
fn whole_text(reply: &Json) -> Result<String> {
    fn items(array: &Json) -> &[Json] {
        array.as_array().map_or(&[], Vec::as_slice)
    }
    // Reasoning and tool calls may come between the messages.
    let is_message = |item: &&Json| item["type"].is_null() || item["type"] == "message";
    let messages = items(&reply["output"]).iter().filter(is_message);
    let parts: Vec<_> = messages.flat_map(|message| items(&message["content"])).collect();
    let strings = |field| parts.iter().filter_map(|part| part[field].as_str()).collect::<Vec<_>>();

    let refusals = strings("refusal");
    if !refusals.is_empty() {
        return Err(failure(&format!("the model refused: {}", refusals.join(" "))));
    }
    if let Some(status) = reply["status"].as_str().filter(|&it| it != "completed") {
        let cause = reply["error"]["message"].as_str();
        let cause = cause.or(reply["incomplete_details"]["reason"].as_str());
        let cause = cause.map(|it| format!(": {it}")).unwrap_or_default();
        return Err(failure(&format!("the reply's status is `{status}`{cause}")));
    }
    let texts = strings("text");
    if texts.is_empty() {
        return Err(failure("the reply holds no text"));
    }
    Ok(texts.concat())
}

fn generate_image(vm: &mut Vm, image: Element, text: &str) -> Result<()> {
    let model = model(vm, "openai-image-model-name", DEFAULT_IMAGE_MODEL);
    let request = json!({ "model": model, "prompt": text, "n": 1, "size": nearest_size(&image) });
    image.set_attribute(&vm.heap, "alt", text)?;
    post(vm, image, "images/generations", &request, |vm, image, reply| {
        image.set_attribute(&vm.heap, "src", &image_url(reply)?)
    })
}

/// The size on offer whose shape is nearest to the element's.
fn nearest_size(image: &Element) -> String {
    let [width, height] = ["width", "height"].map(|name| {
        let given =
            image.attribute(name).and_then(|it| it.trim().trim_end_matches("px").parse().ok());
        given.filter(|it: &f64| it.is_finite() && *it > 0.0).unwrap_or(DEFAULT_SIDE)
    });
    let shape = width.ln() - height.ln();
    let distortion = |(width, height): &(f64, f64)| ((width / height).ln() - shape).abs();
    let nearest = IMAGE_SIZES.into_iter().min_by(|a, b| distortion(a).total_cmp(&distortion(b)));
    let (width, height) = nearest.expect("there are sizes");
    format!("{width}x{height}")
}

/// An image that comes in the reply itself becomes a `data:` URL.
fn image_url(reply: &Json) -> Result<String> {
    let field = |name| reply["data"][0][name].as_str().filter(|it| !it.is_empty());
    match (field("url"), field("b64_json")) {
        (Some(url), _) => Ok(url.into()),
        (None, Some(base64)) => {
            let format = reply["output_format"].as_str().unwrap_or("png");
            Ok(format!("data:image/{format};base64,{base64}"))
        }
        (None, None) => Err(failure("the reply holds no image")),
    }
}

/// Parks the task until `fill` has been given the reply.
fn post(
    vm: &mut Vm,
    element: Element,
    path: &str,
    body: &Json,
    fill: impl FnOnce(&mut Vm, Element, &Json) -> Result<()> + Send + 'static,
) -> Result<()> {
    let network = vm.host.network()?;
    let environment = vm.host.environment()?;
    let variable = |name: &str| {
        let value = environment.variable(name.as_ref())?.into_string().ok()?;
        (!value.trim().is_empty()).then_some(value)
    };
    let base = variable("OPENAI_BASE_URL").ok_or_else(|| {
        Error::other("`gen` has no service to ask")
            .hint("set OPENAI_BASE_URL to the service's base URL")
    })?;
    let key = variable("OPENAI_API_KEY").or_else(|| dom(vm).key.borrow().clone());
    let key = key.map(|it| it.trim().to_string()).filter(|it| !it.is_empty());
    let mut headers = vec![("content-type".into(), "application/json".into())];
    headers.extend(key.iter().map(|key| ("authorization".into(), format!("Bearer {key}"))));
    let url = format!("{}/{path}", base.trim().trim_end_matches('/'));
    let body = body.to_string().into_bytes().into();
    let request = Request { method: "POST".into(), url, headers, body };
    let pin = dom(vm).pin(element);
    network.fetch(vm, request, Redirects::Manual, move |vm, response| {
        let element = dom(vm).unpin(pin).ok_or_else(|| failure("its page is gone"))?;
        let reply = read_reply(&response, key.as_deref())?;
        fill(vm, element, &reply).map(|()| Vec::new())
    })
}

/// A service may quote the key, above all when it refuses it.
fn read_reply(response: &Response, key: Option<&str>) -> Result<Json> {
    let without =
        |text: &str, key: Option<&str>| key.map_or(text.into(), |key| text.replace(key, "***"));
    let parsed = serde_json::from_slice::<Json>(&response.body);
    if !(200..300).contains(&response.status) {
        let said = parsed.ok().and_then(|it| Some(without(it["error"]["message"].as_str()?, key)));
        let said = said.map(|it| format!(": {it}")).unwrap_or_default();
        return Err(failure(&format!(
            "the service answered with status {}{said}",
            response.status
        )));
    }
    // Written anew, so that no escape in the reply hides the key.
    let cleaned =
        |reply: Json| without(&reply.to_string(), key.filter(|it| it.len() >= SHORTEST_SECRET));
    parsed
        .and_then(|it| serde_json::from_str(&cleaned(it)))
        .map_err(|_| failure("the reply is not JSON"))
}

fn failure(cause: &str) -> Error {
    Error::new(ErrorKind::Io, format!("`gen` failed: {cause}"))
}
