// XML as a stream of elements, so that a large file is never one string or one tree.
import { CUT_SHORT, FormatError } from '../errors.js';
import { leadingText, type Source } from '../source.js';
import { decode, encodingOf } from './encoding.js';
import { decodeEntities } from './entities.js';

export type Attributes = (name: string) => string | undefined;

/** Tags come without their namespace prefix. */
export interface XmlVisitor {
  /** `attribute` may be called only until `open` returns. */
  open?(tag: string, attribute: Attributes): void;
  /** `text` is what stands between the previous tag and this one. */
  close?(tag: string, text: string): void;
}

const withoutPrefix = (name: string): string => name.slice(name.indexOf(':') + 1);

/** A declared code page counts as if the user had named it. Unicode is told from the bytes. */
function encodingOfXml(source: Source): string {
  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(leadingText(source.bytes))?.[1];
  if (!declared || source.options.encoding) return encodingOf(source);
  try {
    return new TextDecoder(declared).encoding;
  } catch {
    throw new FormatError(source.name, `its encoding, ${declared}, is unknown. Save it as UTF-8.`);
  }
}

export async function visitXml(source: Source, visitor: XmlVisitor): Promise<void> {
  const { Parser } = await import('saxen');
  const refuse = ({ message }: Error): never => {
    throw new FormatError(source.name, `its XML is broken (${message}). ${CUT_SHORT}`);
  };
  let text = '';
  const parser = new Parser()
    .on('openTag', (name, readAttributes) => {
      text = '';
      visitor.open?.(withoutPrefix(name), (wanted) => {
        const attributes = readAttributes() || {};
        // The prefix of `r:id` is the writer's choice, so `:id` stands for any.
        const key = wanted.startsWith(':')
          ? Object.keys(attributes).find((other) => other.endsWith(wanted))
          : wanted;
        const value = key && attributes[key];
        return value && decodeEntities(value);
      });
    })
    .on('closeTag', (name) => {
      visitor.close?.(withoutPrefix(name), text);
      text = '';
    })
    .on('text', (piece) => (text += decodeEntities(piece)))
    .on('cdata', (piece) => (text += piece))
    .on('warn', (warning) => /attribute|quote/.test(warning.message) && refuse(warning))
    .on('error', refuse);
  for (const chunk of decode(source.bytes, encodingOfXml(source))) parser.write(chunk);
  parser.end();
}
