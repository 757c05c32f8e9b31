namespace Mq.Host.Tests.Cli;

public class BackupTests
{
    [Fact]
    public async Task A_backup_under_load_restores_all_that_was_confirmed_before_it_and_reuses_no_id()
    {
        await using var host = await HostProcess.StartAsync(
            "mq.queues.q { capacity = unbounded, consumers.c.type = pull }"
        );
        List<string> ids = [await host.PublishAsync("q", "0")];
        var backup = host.RunAsync("backup", "copies/q.db");
        while (!backup.IsCompleted)
            ids.Add(await host.PublishAsync("q", $"{ids.Count}"));
        ids.Add(await host.PublishAsync("q", "after the backup"));
        Assert.Contains("To restore it", (await backup).Succeeded());
        (await host.RunAsync("backup", "copies/q.db")).Failed(2, "exists already");
        await host.TerminateAsync();
        Assert.Empty(Directory.GetFiles(host.PathOf("data"), "*backup*"));

        // Over the old database, whose marks are still there and know of later commits.
        File.Copy(Assert.Single(Directory.GetFiles(host.PathOf("copies"))), host.PathOf("data/mq.db"), overwrite: true);
        await host.StartAsync();

        var restored = (await host.GetAsync("/v1/queues/q/consumers/c/peek?max=10000"))
            .GetProperty("deliveries")
            .EnumerateArray()
            .ToList();
        Assert.InRange(restored.Count, 1, ids.Count - 1);
        Assert.Equal(
            ids.Take(restored.Count).Select((id, i) => $"{id} {i}"),
            restored.Select(d => $"{d.GetProperty("id")} {d.GetProperty("body")}")
        );
        Assert.DoesNotContain(await host.PublishAsync("q", "new"), ids);
    }

    [Fact]
    public async Task The_memory_store_says_that_it_has_no_backup_and_no_file_is_left()
    {
        await using var host = await HostProcess.StartAsync("mq { store.type = memory, queues.q {} }");

        (await host.RunAsync("backup", "copies/q.db")).Failed(1, "memory store");

        Assert.Empty(Directory.GetFiles(host.PathOf("copies")));
    }
}
