import ts from 'typescript';

/** No public type leads to the classes in these folders, and none extends a class of tf.js. */
const INNER_CLASSES = /src\/(numeric|kernels|models\/host)\//;

function isPrivate(declaration) {
  const { fileName, isDeclarationFile } = declaration.getSourceFile();
  const flags = ts.getCombinedModifierFlags(declaration);
  if (isDeclarationFile) return false;
  if (flags & ts.ModifierFlags.NonPublicAccessibilityModifier) return true;
  if (fileName.includes('src/numeric/line/')) return true;
  return ts.isClassElement(declaration) && INNER_CLASSES.test(fileName);
}

/**
 * The property names that a bundle of `entry` may shorten: private and protected members, and
 * those of inner classes and of the line solver, unless the same word is ever another property, an export, or part of a string.
 */
export function privateNames(entry) {
  const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const [hidden, exposed] = [new Set(), new Set()];
  const note = (name, declarations) =>
    (declarations?.every(isPrivate) ? hidden : exposed).add(name.getText());

  function visit(node) {
    if (ts.isStringLiteralLike(node) || ts.isTemplateLiteralToken(node)) {
      for (const word of node.text.split(/\W+/)) exposed.add(word);
    } else if (ts.isPropertyAccessExpression(node)) {
      note(node.name, checker.getSymbolAtLocation(node)?.declarations);
    } else if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent)) {
      const name = node.propertyName ?? node.name;
      note(name, checker.getTypeAtLocation(node.parent).getProperty(name.getText())?.declarations);
    } else if (
      ts.isClassElement(node) ||
      ts.isObjectLiteralElement(node) ||
      ts.isExportSpecifier(node)
    ) {
      const overrides = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Override;
      if (node.name) note(node.name, overrides ? undefined : [node]);
    }
    ts.forEachChild(node, visit);
  }
  for (const file of program.getSourceFiles()) if (!file.isDeclarationFile) visit(file);
  return [...hidden].filter((name) => !exposed.has(name));
}
