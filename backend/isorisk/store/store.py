"""A store: one folder with its database and files."""

import shutil
from pathlib import Path

import sqlalchemy as sa

from isorisk.notices import StoreError
from isorisk.store.approvals import Approvals
from isorisk.store.audit import SYSTEM, Audit, record
from isorisk.store.cohort_rows import Cohorts
from isorisk.store.dialects.postgres import Postgres
from isorisk.store.dialects.sqlite import Sqlite
from isorisk.store.dvh_model_rows import DvhModels, no_such_model
from isorisk.store.errors import ConflictError, NotFoundError, is_disk_full
from isorisk.store.files import Files
from isorisk.store.later_changes import UNLINKED
from isorisk.store.model_rows import NO_SUCH_MODEL, Models
from isorisk.store.protocol_rows import Protocols
from isorisk.store.published_rows import Library
from isorisk.store.queue import Queue
from isorisk.store.spool import sweep_spools
from isorisk.store.structure_name_rows import StructureNames
from isorisk.store.tables import audit, cohort_models, models
from isorisk.store.tokens import Tokens

DATABASE_FILE = "isorisk.sqlite"


class Store:
    """The database and the files beside it. Opening one creates or migrates it.

    Every method may be called from any thread, unless the store is opened `alone`. A folder that cannot be written
    to is opened `from_copy`: its SQLite database is copied into that other folder, where any change stays.
    """

    def __init__(
        self,
        folder: Path,
        database_url: str | None = None,
        longest_queue: int = 50,
        *,
        alone: bool = False,
        from_copy: Path | None = None,
    ) -> None:
        self.folder = folder = folder.expanduser().resolve()
        self.is_copy = from_copy is not None and not database_url
        for name in (DATABASE_FILE, f"{DATABASE_FILE}-wal") if self.is_copy else ():
            if from_copy and (folder / name).exists():
                shutil.copyfile(folder / name, from_copy / name)
        self.database = (
            Postgres(database_url) if database_url else Sqlite((from_copy or folder) / DATABASE_FILE, alone)
        )
        self.files = Files(folder, self.database)
        self.cohorts = Cohorts(self.database, self.files)
        self.models = Models(self.database, self.files)
        self.dvh_models = DvhModels(self.database, self.files)
        self.queue = Queue(self.database, self.files, longest_queue)
        self.approvals = Approvals(self.database)
        self.protocols = Protocols(self.database)
        self.library = Library(self.database)
        self.structure_names = StructureNames(self.database)
        self.tokens = Tokens(self.database)
        self.audit = Audit(self.database)
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.database.migrate()
        except (OSError, sa.exc.DBAPIError, StoreError) as error:
            self.close()
            text = f"Cannot open the store in {folder}. {_cause_and_remedy(error)}"
            raise StoreError(text, "disk_full" if is_disk_full(error) else None) from error
        # A server may have stopped before it could erase.
        deletion = sa.select(audit.c.number).where(audit.c.action.endswith(" deleted")).limit(1)
        self.unerased = bool(self.database.rows(deletion))
        if from_copy:
            return
        try:
            self.files.sweep()
        except sa.exc.DBAPIError as error:
            if not is_disk_full(error):
                raise
        sweep_spools()

    def delete_cohort(self, cohort_id: str, by: str = SYSTEM) -> None:
        """Remove a cohort with all its revisions, and the models that no other cohort shares."""
        with self.database.writing() as connection:
            self._unlink(connection, by, cohort_id=cohort_id)
            self.dvh_models.remove(connection, by, cohort_id=cohort_id)
            self.cohorts.remove(connection, cohort_id)
            record(connection, by, "cohort deleted", cohort_id)
        self.erase()

    def delete_model(self, model_id: str, cohort_id: str | None = None, by: str = SYSTEM) -> None:
        """Take a model from one cohort, or from all that share it."""
        only = {} if cohort_id is None else {"cohort_id": cohort_id}
        with self.database.writing() as connection:
            if not self._unlink(connection, by, model_id=model_id, **only):
                raise NotFoundError(NO_SUCH_MODEL)
            if connection.scalar(sa.select(models.c.id).filter_by(id=model_id)):
                record(connection, by, UNLINKED, model_id, cohort=cohort_id)
        self.erase()

    def delete_dvh_model(self, model_id: str, by: str = SYSTEM) -> None:
        with self.database.writing() as connection:
            if not self.dvh_models.remove(connection, by, id=model_id):
                raise no_such_model()
        self.erase()

    def erase(self) -> None:
        """Remove the traces of what was deleted. While a dump holds the tables, it stays `unerased`."""
        self.unerased = True
        self.files.sweep()
        self.unerased = not self.database.erase_deleted()

    def close(self) -> None:
        self.database.close()

    def _unlink(self, connection: sa.Connection, by: str, **link: str) -> bool:
        """Delete these links, then the models that are left with none. An approved one stops it all."""
        deleted = connection.execute(cohort_models.delete().filter_by(**link)).rowcount
        unowned = models.c.id.not_in(sa.select(cohort_models.c.model_id))
        for row in connection.execute(
            sa.select(models.c.id, models.c.file, models.c.approval).where(unowned)
        ).all():
            if row.approval == "approved":
                raise ConflictError(f"Model {row.id} is approved, so nothing was deleted. Retire it first.")
            self.files.release(connection, [row.file])
            record(connection, by, "model deleted", row.id)
        connection.execute(models.delete().where(unowned))
        return deleted > 0


def _cause_and_remedy(error: Exception) -> str:
    if is_disk_full(error):
        return "Its disk is full. Nothing stored was lost. Free some space, then try again."
    if isinstance(error, sa.exc.DBAPIError):
        return f"The database says: {error.orig}. Check its address and permissions, or restore a backup."
    if isinstance(error, OSError):
        return f"{error.strerror}. Choose a folder that you can write to."
    return str(error)
