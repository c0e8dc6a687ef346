//! A JSON Schema of the style language, for editors.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::{Transform, transform_subschemas};
use serde_json::{Value, json};

use super::spec::StyleSpec;

/// What `osmgres style schema` prints.
pub fn json_schema() -> Value {
    SchemaSettings::draft07().with_transform(AsRead).into_generator().into_root_schema_for::<StyleSpec>().to_value()
}

/// Widens the schema to what the reader takes: any scalar as text, one item as a list, and under
/// `extends`, a partial table, or `~` to remove an entry.
#[derive(Clone)]
struct AsRead;

impl Transform for AsRead {
    fn transform(&mut self, schema: &mut Schema) {
        transform_subschemas(self, schema);
        let Some(object) = schema.as_object_mut() else { return };
        object.shift_remove("default");
        let can_be_partial = |keys: &Value| ["tables", "geometry", "source"].iter().any(|key| keys.get(key).is_some());
        if object.get("properties").is_some_and(can_be_partial) {
            object.shift_remove("required");
        }
        if let Some(entry) = object.get_mut("additionalProperties").filter(|entry| entry.is_object()) {
            *entry = json!({"anyOf": [entry, {"type": "null"}]});
        }
        let types = match object.get("type") {
            Some(Value::Array(types)) => types.clone(),
            one => one.into_iter().cloned().collect(),
        };
        if types.contains(&json!("string")) && !object.contains_key("enum") && !object.contains_key("const") {
            let mut wider = types;
            wider.extend(
                ["number", "boolean"].map(Value::from).into_iter().filter(|t| !wider.contains(t)).collect::<Vec<_>>(),
            );
            object.insert("type".into(), wider.into());
        } else if let Some(item) = object.shift_remove("items") {
            object.shift_remove("type");
            object.insert("anyOf".into(), json!([item, {"type": types, "items": item}]));
        }
    }
}
