namespace Mq.EntityFrameworkCore.Tests.Crashes;

public sealed class DatabaseCrashTests : OutboxTest
{
    private readonly PostgresServer _postgres;

    public DatabaseCrashTests(PostgresServer postgres)
        : base(postgres) => _postgres = postgres;

    [PostgresFact]
    public async Task A_crash_of_a_server_that_commits_asynchronously_does_not_repeat_the_first_batch()
    {
        var database = await NewDatabaseAsync(Provider.Postgres);
        await RunAsync(database, "ALTER SYSTEM SET synchronous_commit = off");
        await RunAsync(database, "ALTER SYSTEM SET wal_writer_delay = '10s'");
        await _postgres.StopAsync();
        await _postgres.StartAsync();
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(database, new HookedQueues(queues, async (_, publish) =>
            {
                await publish();
                return await new TaskCompletionSource<IReadOnlyList<Receipt>>().Task;
            }));
        await app.PublishAsync("a");
        await RunAsync(database, "CHECKPOINT");
        await app.StartAsync();
        await AwaitAcceptedAsync(queues["orders"], 1);

        await _postgres.StopAsync();
        await app.DisposeAsync();
        await _postgres.StartAsync();

        // Another connection string has another pool, with no broken connection.
        var recovered = database with { ConnectionString = database.ConnectionString + ";Application Name=recovered" };
        Assert.Equal(["a"], await RelayedAsync(await StartReplicaAsync(recovered, queues), queues["orders"]));
    }

    private static Task<object?> RunAsync(Database database, string sql) =>
        PostgresServer.QueryAsync(database.ConnectionString, sql);
}
