const NAMED: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const ENTITY = /&(?:(amp|lt|gt|quot|apos)|#(\d+|x[\da-fA-F]+));/g;
const LAST_CODE_POINT = 0x10ffff;

/** Replaces XML's `&amp;`, `&#233;` and the like, which GML uses too. */
export function decodeEntities(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(ENTITY, (entity, name?: string, digits?: string) => {
    if (name) return NAMED[name];
    const code = Number(`0${digits}`);
    return code <= LAST_CODE_POINT ? String.fromCodePoint(code) : entity;
  });
}
