using System.Text.Json;
using Mq.Host.Audit;

namespace Mq.Host.Tests.Audit;

public sealed class AuditFileTests : IDisposable
{
    private const string Queues =
        "\nmq.queues { a.consumers.c { type = file, path = out }, b.consumers.c { type = file, path = out } }";

    private readonly TempFolder _folder = new();

    [Fact]
    public async Task Each_entry_of_each_queue_is_written_once_across_restarts_and_a_torn_batch()
    {
        var expected = new Dictionary<string, List<string>>();
        for (var run = 0; run < 3; run++)
        {
            await using (
                var host = await InProcessHost.StartAsync(_folder, "mq.audit.file = logs/audit.jsonl" + Queues)
            )
            {
                foreach (var queue in host.Queues)
                {
                    await queue.PublishAsync(new Message("x"), new PublishOptions(WaitUntil.Processed));
                    expected[queue.Name] =
                    [
                        .. queue.ReadAuditAsync().ToBlockingEnumerable().Select(e => $"{e.Event} {e.Message}"),
                    ];
                }
            }
            if (run == 1)
            {
                // As a crash leaves it: a batch in the file that the state does not have.
                File.AppendAllText(
                    _folder["logs/audit.jsonl"],
                    File.ReadLines(_folder["logs/audit.jsonl"]).Last() + "\n{\"ti"
                );
                (AuditFileState.Load(_folder["data"]) with { Writing = true }).Save(_folder["data"]);
            }
        }
        var written = File.ReadLines(_folder["logs/audit.jsonl"])
            .Select(line => JsonElement.Parse(line))
            .ToLookup(
                e => e.GetProperty("queue").GetString(),
                e => $"{e.GetProperty("event")} {e.GetProperty("message")}"
            );
        Assert.Equal(expected["a"], written["a"]);
        Assert.Equal(expected["b"], written["b"]);
    }

    [Fact]
    public async Task Clean_up_spares_what_an_unwritable_file_has_not_got()
    {
        _folder.Write("logs", "a file where its folder should be");
        await using var host = await InProcessHost.StartAsync(
            _folder,
            "mq.audit { file = logs/audit.jsonl, keep = 100ms }" + Queues
        );
        var id = await host.Queue.PublishAsync("x");
        // A queue with no such file shows when clean-up would have taken it.
        using var elsewhere = new TempFolder();
        await using var control = await InProcessHost.StartAsync(elsewhere, "mq.audit.keep = 1s" + Queues);
        await control.UntilAsync(() => !control.Queue.ReadAuditAsync().ToBlockingEnumerable().Any());

        File.Delete(_folder["logs"]);

        await host.UntilAsync(() => !host.Queue.ReadAuditAsync().ToBlockingEnumerable().Any());
        Assert.Equal(
            3,
            File.ReadLines(_folder["logs/audit.jsonl"]).Count(line => line.Contains($"{id}", StringComparison.Ordinal))
        );
    }

    [Fact]
    public async Task A_rotated_csv_file_starts_again_with_its_header_and_only_new_entries()
    {
        await using (var host = await InProcessHost.StartAsync(_folder, "mq.audit.file = audit.csv" + Queues))
            await host.ProcessAsync(new Message("first"));
        File.Move(_folder["audit.csv"], _folder["audit.csv.1"]);
        await using (var host = await InProcessHost.StartAsync(_folder, "mq.audit.file = audit.csv" + Queues))
            await host.ProcessAsync(new Message("second"));

        Assert.Equal(
            ["event", "accepted", "succeeded", "completed"],
            File.ReadLines(_folder["audit.csv"]).Select(line => line.Split(',')[2])
        );
    }

    [Fact]
    public async Task An_unwritable_file_is_reported_and_catches_up_later()
    {
        _folder.Write("logs", "a file where the folder should be");
        await using var host = await InProcessHost.StartAsync(
            _folder,
            "mq.store.type = memory, mq.audit.file = logs/audit.csv" + Queues
        );
        await host.ProcessAsync(new Message("meanwhile"));
        await host.UntilAsync(() =>
            host.Logged.Any(line => line.StartsWith("Cannot write audit.file", StringComparison.Ordinal))
        );

        File.Delete(_folder["logs"]);
        await host.UntilAsync(() =>
            File.Exists(_folder["logs/audit.csv"]) && File.ReadAllText(_folder["logs/audit.csv"]).Contains("meanwhile")
        );
    }

    [Fact]
    public async Task A_second_host_waits_for_the_file_and_neither_cuts_off_what_the_other_wrote()
    {
        using var elsewhere = new TempFolder();
        var config = $"mq.audit.file = {JsonSerializer.Serialize(_folder["audit.jsonl"])}" + Queues;
        InProcessHost second;
        await using (var first = await InProcessHost.StartAsync(_folder, config))
        {
            await first.ProcessAsync(new Message("first"));
            second = await InProcessHost.StartAsync(elsewhere, config);
            await second.ProcessAsync(new Message("second"));
            await second.UntilAsync(() =>
                second.Logged.Any(line => line.Contains("Another Mq is using this audit.file"))
            );
            Assert.DoesNotContain("second", Bodies());
        }
        // As a crash leaves it: all that follows in the file would be the first host's torn batch.
        (AuditFileState.Load(_folder["data"]) with { Writing = true }).Save(_folder["data"]);
        await using (second)
            await second.UntilAsync(() => File.ReadAllText(_folder["audit.jsonl"]).Contains("second"));

        await using (var first = await InProcessHost.StartAsync(_folder, config))
            await first.ProcessAsync(new Message("third"));

        Assert.Equal(["first", "second", "third"], Bodies());

        IEnumerable<string?> Bodies() =>
            File.ReadLines(_folder["audit.jsonl"])
                .Select(line => JsonElement.Parse(line))
                .Where(entry => entry.Text("event") == "accepted")
                .Select(entry => entry.Text("body"));
    }

    public void Dispose() => _folder.Dispose();
}
