export interface CatalogEventType {
  type: string;
  description: string;
  /** JSON Schema 2020-12 for `data`, where the provider documents a shape. */
  schema?: object;
  /** JSON text, so that 49.90 stays 49.90. */
  example: string;
  /** Part of the provider's recommended minimum subscription. */
  recommended: boolean;
}

export interface Catalog {
  description: string;
  eventTypes: CatalogEventType[];
}

export function eventType(
  type: string,
  description: string,
  example: string,
  schema?: object,
): CatalogEventType {
  return { type, description, example, recommended: false, ...(schema && { schema }) };
}

/** An object that has at least these members. */
export const having = (properties: Record<string, object>) => ({
  type: 'object',
  properties,
  required: Object.keys(properties),
});
