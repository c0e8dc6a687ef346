# What every-key.yaml extends.
repair: safe
tables:
  inherited: {geometry: point, where: {shop: "*"}, columns: {name: name, removed: shop}}
  removed: {geometry: point}
