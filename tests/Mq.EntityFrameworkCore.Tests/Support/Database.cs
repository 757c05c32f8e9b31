namespace Mq.EntityFrameworkCore.Tests.Support;

public enum Provider
{
    Sqlite,
    Postgres,
}

public sealed record Database(Provider Provider, string ConnectionString)
{
    public DbContextOptionsBuilder Configure(DbContextOptionsBuilder options) =>
        Provider == Provider.Sqlite ? options.UseSqlite(ConnectionString) : options.UseNpgsql(ConnectionString);
}
