// Bytes don't say which code page they are in. These judge whether a reading of them is text that people write.

const OPENING = '[\\xa0«»„“‘(¿¡–—…]*';
const CLOSING = '[\\xa0«»“”’´…–—®™©°]*';
const LETTER = '[À-ÖØ-öø-ÿŠšŒœŽžŸ]';
const SYMBOL = '[\\xa0-\\xbf×÷€•™‰–—…„“”‘’]';
const WITHIN_WORD = new RegExp(`^${OPENING}(?:${LETTER}{1,3}|${LETTER}?[’´·\\xad]${LETTER}{0,2})${CLOSING}$`);
const ALONE = new RegExp(`^${OPENING}(?:[àáåèéíóôöøúÀÁÅÈÉÍÓÔÖØÚñÑçÇ]|[äöüßÄÖÜ]+|çà|þ[áóú])${CLOSING}$`);
const MARKS = new RegExp(`^(?:${OPENING}${SYMBOL}\\xa0?|${OPENING}${CLOSING}|(${SYMBOL})\\1{2,})$`);
/** Polish has letters where these stand, and Big5 the first halves of characters. */
const SYMBOL_IN_WORD = /[¢-¦¨¬¯±-³¶¸¹¼-¾][@-Z^-z]|[A-Za-z][¡¿][a-z]/;

/** Turkish and Czech are spelt with bytes that are letters here too, but of languages that don't go together. */
function mixesLanguages(text: string): boolean {
  return (
    (/[ýþðÝÞÐ]/.test(text) && !/[áíóúæ]/.test(text)) ||
    (/[øì]/.test(text) && /[áíý]/.test(text) && !/[åæðàò]/.test(text))
  );
}

/** Whether a text that was read as Windows-1252 looks like a Western language. */
export function looksWestern(text: string): boolean {
  for (const { 0: run, index } of text.matchAll(/\P{ASCII}+/gu)) {
    if (run.length > 200) return false;
    const isInWord = /[A-Za-z]/.test((text[index - 1] ?? '') + (text[index + run.length] ?? ''));
    if (!MARKS.test(run) && !ALONE.test(run) && !(isInWord && WITHIN_WORD.test(run))) return false;
  }
  return !SYMBOL_IN_WORD.test(text) && !mixesLanguages(text);
}

const WORD = /^(?:[\xa0-\xff]+|[Ё-џ]{2,}|[Ά-ώ]{2,}|[א-ת]{2,}|[ء-ي]{2,})$|[^\0-\u07ff]/;

/**
 * How many characters of a text that was read as UTF-8 were surely written so. Two bytes of a code page often are
 * valid UTF-8 by chance, but then they spell no word.
 */
export function countUtf8(text: string): number {
  let count = 0;
  for (const { 0: run, index } of text.matchAll(/[^\p{ASCII}\ufffd]+/gu)) {
    const isInWord = /[A-Za-z]/.test((text[index - 1] ?? '') + (text[index + run.length] ?? ''));
    // U+983B is `é »` in Windows-1252, with the space that French puts there.
    if ((WORD.test(run) && run !== '\u983b') || (isInWord && /^[À-ț]+$/.test(run))) count += run.length;
  }
  return count;
}
