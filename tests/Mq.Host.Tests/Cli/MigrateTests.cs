using Mq.Testing;

namespace Mq.Host.Tests.Cli;

public class MigrateTests(PostgresServer postgres) : IClassFixture<PostgresServer>
{
    [PostgresFact]
    public async Task A_killed_hosts_store_moves_to_PostgreSQL_and_goes_on_there()
    {
        const string Queue = "mq.queues.q { partitions = 2, consumers.c.type = pull }\n";
        await using var host = await HostProcess.StartAsync(Queue);
        string[] ids = [await host.PublishAsync("q", "one"), await host.PublishAsync("q", "two")];
        await host.KillAsync();
        (await host.RunAsync("migrate", "--config", "mq.conf")).Failed(2, "store.type = postgres");
        await File.WriteAllTextAsync(
            host.PathOf("mq.conf"),
            $$"""{{Queue}}mq.store { type = postgres, connection-string = "{{await postgres.NewDatabaseAsync()}}" }"""
        );

        Assert.StartsWith("Copied q from", (await host.RunAsync("migrate", "--config", "mq.conf")).Succeeded());

        Directory.Delete(host.PathOf("data"), recursive: true);
        await host.StartAsync();
        var taken = (await host.PostAsync("/v1/queues/q/consumers/c/take?max=9"))
            .GetProperty("deliveries")
            .EnumerateArray();
        Assert.Equal(ids.Order(), taken.Select(delivery => delivery.GetProperty("id").GetString()).Order());
        (await host.RunAsync("backup", "copy.db")).Failed(1, "pg_dump");
    }
}
