"""A store: one folder with its database and files."""

from pathlib import Path

import sqlalchemy as sa

from isorisk.store.cohorts import Cohorts
from isorisk.store.database import Database
from isorisk.store.errors import NotFoundError, StoreError
from isorisk.store.files import Files
from isorisk.store.models import NO_SUCH_MODEL, Models
from isorisk.store.queue import Queue
from isorisk.store.spool import sweep_spools
from isorisk.store.tables import cohort_models, models

DATABASE_FILE = "isorisk.sqlite"


class Store:
    """Opening one creates or migrates it. Every method may be called from any thread."""

    def __init__(self, folder: Path) -> None:
        folder = folder.expanduser().resolve()
        self.database = Database(folder / DATABASE_FILE)
        self._files = Files(folder, self.database)
        self.cohorts = Cohorts(self.database, self._files)
        self.models = Models(self.database, self._files)
        self.queue = Queue(self.database, self._files)
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.database.migrate()
        except (OSError, sa.exc.DBAPIError, StoreError) as error:
            self.close()
            raise StoreError(f"Cannot open the store in {folder}. {_cause_and_remedy(error)}") from error
        self._files.sweep()
        sweep_spools()

    def delete_cohort(self, cohort_id: str) -> None:
        """Remove a cohort with all its revisions, and the models that no other cohort shares."""
        with self.database.writing() as connection:
            self._unlink(connection, cohort_id=cohort_id)
            self.cohorts.remove(connection, cohort_id)
        self._files.sweep()

    def delete_model(self, model_id: str, cohort_id: str | None = None) -> None:
        """Take a model from one cohort, or from all that share it."""
        only = {} if cohort_id is None else {"cohort_id": cohort_id}
        with self.database.writing() as connection:
            if not self._unlink(connection, model_id=model_id, **only):
                raise NotFoundError(NO_SUCH_MODEL)
        self._files.sweep()

    def close(self) -> None:
        self.database.close()

    def _unlink(self, connection: sa.Connection, **link: str) -> bool:
        """Delete these links, then the models that are left with none."""
        deleted = connection.execute(cohort_models.delete().filter_by(**link)).rowcount
        unowned = models.c.id.not_in(sa.select(cohort_models.c.model_id))
        self._files.release(connection, connection.scalars(sa.select(models.c.file).where(unowned)).all())
        connection.execute(models.delete().where(unowned))
        return deleted > 0


def _cause_and_remedy(error: Exception) -> str:
    if isinstance(error, sa.exc.DBAPIError):
        return f"The database says: {error.orig}. Check the folder's permissions, or restore a backup."
    if isinstance(error, OSError):
        return f"{error.strerror}. Choose a folder that you can write to."
    return str(error)
