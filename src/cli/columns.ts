// --name-column, --drop-columns and --keep-columns, over several files and from a fit to `transform`.
import { UnknownColumnError } from '../formats/tables/column-options.js';
import type { Column } from '../formats/types.js';
import type { ReadFlags } from './flags.js';

export type ColumnFlags = Pick<ReadFlags, 'nameColumn' | 'dropColumns' | 'keepColumns'>;

/** Nothing if none of them is set. */
export function columnFlagsOf({
  nameColumn,
  dropColumns,
  keepColumns,
}: ColumnFlags): ColumnFlags | undefined {
  const isAnySet = nameColumn !== undefined || dropColumns || keepColumns;
  return isAnySet ? { nameColumn, dropColumns, keepColumns } : undefined;
}

/** The flags serve all the files, so each is read without the columns that it turns out to lack. */
export async function readWithKnownColumns<Result>(
  flags: ReadFlags,
  read: (options: ReadFlags) => Result | Promise<Result>,
): Promise<{ result: Result; unknown: UnknownColumnError[] }> {
  const unknown: UnknownColumnError[] = [];
  const isKnown = (column?: Column): boolean => !unknown.some((error) => error.column === column);
  for (;;) {
    try {
      const result = await read({
        ...flags,
        nameColumn: isKnown(flags.nameColumn) ? flags.nameColumn : undefined,
        dropColumns: flags.dropColumns?.filter(isKnown),
        keepColumns: flags.keepColumns?.filter(isKnown),
      });
      return { result, unknown };
    } catch (error) {
      if (!(error instanceof UnknownColumnError) || !isKnown(error.column)) throw error;
      unknown.push(error);
    }
  }
}

/**
 * The fit's flags, where none is typed in their place. `repeated` are the columns that they name, and
 * `numbered` those that the fit dropped by their numbers, which is not repeated.
 */
export function repeatColumnFlags(
  fitted: ColumnFlags = {},
  typed: ColumnFlags,
): { columns: ColumnFlags; repeated: Column[]; numbered: Column[] } {
  const named = ({ nameColumn, dropColumns = [], keepColumns = [] }: ColumnFlags): Column[] => [
    ...(nameColumn === undefined ? [] : [nameColumn]),
    ...dropColumns,
    ...keepColumns,
  ];
  const isUntyped = (column: Column): boolean => !named(typed).includes(column);
  const numbered = (fitted.dropColumns ?? []).filter(
    (column) => isUntyped(column) && /^\d+$/.test(String(column)),
  );
  const both = (key: 'dropColumns' | 'keepColumns'): Column[] => [
    ...(fitted[key] ?? []).filter(isUntyped),
    ...(typed[key] ?? []),
  ];
  const columns = {
    nameColumn: typed.nameColumn ?? fitted.nameColumn,
    dropColumns: both('dropColumns').filter((column) => !numbered.includes(column)),
    keepColumns: both('keepColumns'),
  };
  return { columns, repeated: named(fitted).filter(isUntyped), numbered };
}
