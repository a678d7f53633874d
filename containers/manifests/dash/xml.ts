// An MPD as elements, and the types of its attributes.
import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';

export type { XmlElement };

const DURATION = /^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/;
const DURATION_UNITS_SECONDS = [365 * 86_400, 30 * 86_400, 86_400, 3600, 60, 1];
/** What an element can hide in, each to its end or the text's, and then the three kinds of tag. */
const MARKUP = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)|<\/|<[^!/]|"[^"<]*"|'[^'<]*'|\/>/gs;

/** The parser calls itself for each level, and makes an object for each element. */
function checkShape(text: string): void {
  let depth = 0;
  let elementCount = 0;
  for (const [markup] of text.matchAll(MARKUP)) {
    if (markup === '</' || markup === '/>') depth = Math.max(depth - 1, 0);
    else if (markup.length === 2 && markup[0] === '<') {
      checkLimit('manifestDepth', ++depth, "The nesting of the manifest's elements");
      checkLimit('manifestSegments', ++elementCount, "The number of the manifest's elements");
    }
  }
}

/** No entity is expanded and no DTD is read. */
export function readMpdElement(text: string): XmlElement {
  checkShape(text);
  let root: XmlElement | null;
  try {
    // Servers often leave the ampersands of a URL unescaped.
    root = parseXml(text.trimStart().replace(/&(?!#?\w{1,8};)/g, '&amp;'), { ignoreUndefinedEntities: true }).root;
  } catch (error) {
    // The parser's message quotes the text, which may hold a token.
    throw damaged(`The manifest is not well-formed XML${error instanceof XmlError ? `, at line ${error.line}` : ''}`);
  }
  if (!root || localName(root.name) !== 'MPD') throw damaged('The manifest has no MPD element');
  return root;
}

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

export function childrenOf(parent: XmlElement, name: string): XmlElement[] {
  return parent.children.filter(
    (child) => child instanceof XmlElement && localName(child.name) === name,
  ) as XmlElement[];
}

/** From the first of the elements that has it. */
export function textOf(elements: readonly XmlElement[], name: string): string | undefined {
  return elements.find(({ attributes }) => name in attributes)?.attributes[name].trim();
}

export function numberOf(elements: readonly XmlElement[], name: string, min = 0): number | undefined {
  const text = textOf(elements, name);
  if (text === undefined) return undefined;
  const value = Number(text);
  if (text !== '' && value >= min && value < 2 ** 64) return value;
  throw damaged(`The manifest has an impossible ${name}`);
}

/** Ticks may pass 2^53 on a fine clock that counts from 1970, and a URL needs them exactly. */
export function ticksOf(elements: readonly XmlElement[], name: string): bigint | undefined {
  const text = textOf(elements, name);
  if (text === undefined) return undefined;
  if (/^\d{1,20}$/.test(text)) return BigInt(text);
  throw damaged(`The manifest has an impossible time in the attribute ${name}`);
}

export function secondsOf(element: XmlElement, name: string): number | undefined {
  const text = textOf([element], name);
  if (text === undefined) return undefined;
  const fields = DURATION.exec(text)?.slice(1);
  const seconds = fields?.reduce((sum, field, index) => sum + Number(field ?? 0) * DURATION_UNITS_SECONDS[index], 0);
  if (seconds !== undefined && seconds < Number.MAX_SAFE_INTEGER) return seconds;
  throw damaged(`The manifest has an impossible ${name}`);
}

/** In seconds since 1970. A time with no zone is UTC. */
export function dateOf(element: XmlElement, name: string): number | undefined {
  const text = textOf([element], name);
  if (text === undefined) return undefined;
  const timeMs = Date.parse(/(Z|[+-]\d\d:?\d\d)$/.test(text) ? text : `${text}Z`);
  if (Number.isNaN(timeMs)) throw damaged(`The manifest has an impossible ${name}`);
  return timeMs / 1000;
}
