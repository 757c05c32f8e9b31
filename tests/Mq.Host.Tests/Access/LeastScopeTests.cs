using System.Diagnostics;
using System.Text.Json;
using Mq.Host.Tests.Client;

namespace Mq.Host.Tests.Access;

/// <summary>Real clients, each with the one scope that its job suggests.</summary>
public sealed class LeastScopeTests(ScopedHost scoped) : IClassFixture<ScopedHost>
{
    private static readonly PublishOptions UntilProcessed = new(WaitUntil.Processed, MqProcess.Patience);

    [Fact]
    public async Task The_command_line_sends_takes_and_watches_with_one_scope_each()
    {
        await File.WriteAllLinesAsync(scoped.Host.PathOf("lines.txt"), ["b", "c"]);

        (await scoped.RunAsync("shop", "send", "cli", "a")).Succeeded();
        (await scoped.RunAsync("shop", "send", "cli", "--file", "lines.txt")).Succeeded();
        (await scoped.RunAsync("viewer", "take", "cli", "work")).Failed(1, "'viewer' lacks the scope 'work'");
        var taken = JsonElement.Parse((await scoped.RunAsync("packer", "take", "cli", "work", "--json")).Succeeded());
        (await scoped.RunAsync("packer", "ack", "cli", "work", taken.At("deliveries")[0].Text("lease")!)).Succeeded();

        Assert.Contains("3 accepted, 1 completed", (await scoped.RunAsync("viewer", "status", "cli")).Succeeded());
        Assert.DoesNotContain(ScopedHost.SecretOf(""), scoped.Host.Process.Output + scoped.Host.Process.Error);
    }

    [Fact]
    public async Task The_client_publishes_and_its_worker_works_with_one_scope_each()
    {
        var options = new MqClientOptions { Url = scoped.Host.Url, Token = ScopedHost.SecretOf("packer") };
        options.Queue("client", queue =>
            queue.Consumer("work", delivery => Task.FromResult(delivery.Message.Text.ToUpperInvariant()))
        );
        await using var packer = new MqClient(options);
        await using var worker = new RunningWorker(packer);
        await using var shop = scoped.ClientOf("shop");

        await shop["client"].PublishAsync("first");
        var receipt = await shop["client"].PublishAsync(new Message("second"), UntilProcessed);
        var refusal = await Assert.ThrowsAsync<MqException>(() => shop["client"].PurgeAllAsync(pending: true));

        Assert.Equal("SECOND", receipt.Results!["work"]);
        Assert.Equal(MqError.Denied, refusal.Error);
        Assert.Contains("'shop' lacks the scope 'operate'", refusal.Message);
    }

    [Fact]
    public async Task The_python_sample_works_with_the_token_in_MQ_TOKEN()
    {
        var script = Path.Combine(AppContext.BaseDirectory, "worker.py");
        var start = new ProcessStartInfo("python3", [script, scoped.Host.Url, "python", "work"]);
        start.Environment["no_proxy"] = "*";
        start.Environment["MQ_TOKEN"] = ScopedHost.SecretOf("packer");
        await using var shop = scoped.ClientOf("shop");
        using var worker = Process.Start(start)!;
        try
        {
            var receipt = await shop["python"].PublishAsync(new Message("[1, 2, 3]"), UntilProcessed);

            Assert.Equal("6", receipt.Results!["work"]);
        }
        finally
        {
            worker.Kill(entireProcessTree: true);
        }
    }

    [Fact]
    public async Task Show_and_audit_name_the_token_that_cancelled()
    {
        await using var shop = scoped.ClientOf("shop");
        var id = (await shop["audited"].PublishAsync("order")).ToString();

        (await scoped.RunAsync("ops", "cancel", "audited", id)).Succeeded();

        Assert.Matches("cancelled +by: ops", (await scoped.RunAsync("viewer", "show", "audited", id)).Succeeded());
        var lines = (await scoped.RunAsync("viewer", "audit", "audited")).Succeeded().Split('\n');
        var ending = lines.Select(line => JsonElement.Parse(line)).Last(entry => entry.Text("message") == id);
        Assert.Equal(("cancelled", "ops"), (ending.Text("event"), ending.Text("by")));
        var csv = (await scoped.RunAsync("viewer", "audit", "audited", "--format", "csv")).Succeeded();
        Assert.Contains($",{id},cancelled,,,,,,,,by ops,", csv);
    }

    [Theory]
    [InlineData("approver", null, "approver")]
    [InlineData("ops", "alice", "alice via ops")]
    [InlineData("root", null, null)]
    [InlineData("root", "approver", "approver via an unnamed user")]
    public async Task A_signal_names_its_token_and_cannot_pass_for_anothers(string token, string? claimed, string? by)
    {
        await using var root = scoped.ClientOf("root");
        await using var giver = scoped.ClientOf(token);
        var id = await root["approvals"].PublishAsync("order");

        await giver["approvals"].SignalAsync("approve", id, Signal.Approve(by: claimed));

        var report = await root["approvals"].GetMessageAsync(id);
        Assert.Equal(by, report!.History.Single(entry => entry.Event == "signalled").By);
    }
}
