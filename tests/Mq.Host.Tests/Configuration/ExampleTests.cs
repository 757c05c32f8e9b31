using System.Text.RegularExpressions;
using Mq.Host.Configuration;

namespace Mq.Host.Tests.Configuration;

public sealed class ExampleTests
{
    [Fact]
    public async Task The_orders_example_shows_a_retry_a_dead_order_and_what_to_type_next()
    {
        await using var host = await StartAsync("orders.conf");
        await host.WaitForStatusAsync("orders", status =>
            status.GetProperty("completed").GetInt32() == 3 && status.GetProperty("dead").GetInt32() == 1
        );
        await host.Process.WaitForLineAsync("is dead");
        var end = await host.TerminateAsync();
        var printed = end.Succeeded() + end.Error;

        Assert.Matches("orders/charge .* attempt 1 failed, retry in .*the bank is busy", printed);
        Assert.Matches("orders/charge .* failed for good: .*the card has expired", printed);
        Assert.Equal(
            ["1001", "1002", "1004"],
            Regex.Matches(printed, "orders/receipt .*\"order\":(\\d+)").Select(m => m.Groups[1].Value).Order()
        );
        Assert.Contains("-- status", printed);
        Assert.Single(File.ReadLines(host.PathOf("data/orders/audit.csv")), line => line.Contains(",dead,"));
    }

    /// <summary>That store has the example's four orders, and a fifth that waits at the paused <c>charge</c>.</summary>
    [Fact]
    public async Task The_orders_example_goes_on_in_a_store_of_format_1()
    {
        await using var host = await StartAsync(
            "orders.conf",
            store: "tests/Mq.Actors.Tests/Storage/Formats/1/orders.db"
        );

        await host.PostAsync("/v1/queues/orders/consumers/charge/resume");
        await File.AppendAllTextAsync(host.PathOf("orders.jsonl"), "{\"order\":1006,\"total\":1}\n");

        var status = await host.WaitForStatusAsync("orders", status => status.GetProperty("completed").GetInt32() >= 5);
        Assert.Equal((6, 1), (status.GetProperty("accepted").GetInt32(), status.GetProperty("dead").GetInt32()));
        var receipts = Regex.Matches((await host.TerminateAsync()).Output, "orders/receipt .*\"order\":(\\d+)");
        Assert.Equal(["1005", "1006"], receipts.Select(receipt => receipt.Groups[1].Value).Order());
    }

    [Fact]
    public async Task The_letters_example_gives_each_consumer_its_lines_once_through_an_edit_and_a_kill()
    {
        await using var host = await StartAsync("letters.conf");
        await host.WaitForStatusAsync("letters", status => status.GetProperty("completed").GetInt32() == 8);
        Assert.Equal(
            ["A Avocado", "A apple", "A apricot", "B Banana", "B blueberry", "C Coconut", "C cherry"],
            Taken((await host.KillAsync()).Output).Order(StringComparer.Ordinal)
        );

        File.WriteAllText(host.PathOf("saved"), File.ReadAllText(host.PathOf("input.txt")) + "Blackberry");
        File.Move(host.PathOf("saved"), host.PathOf("input.txt"), overwrite: true);
        await host.StartAsync(["--config", "letters.conf"]);
        await host.Process.WaitForLineAsync("Blackberry");
        Assert.Equal(["B Blackberry"], Taken((await host.TerminateAsync()).Output));
    }

    [Fact]
    public async Task The_approvals_example_ships_what_is_approved_escalates_silence_and_reminds_later()
    {
        await using var host = WithExamples();
        const string Quick = "mq.queues.orders.consumers { approve.timeout = 3s, remind.delay = 1s }";
        File.WriteAllText(host.PathOf("quick.conf"), $"include \"approvals.conf\"\n{Quick}");
        await host.StartAsync(["--config", "quick.conf"]);
        await host.WaitForStatusAsync("orders", status => status.Number("dead") == 2);

        // The second chance has the example's own timeout, so that a slow machine can use it.
        var first = (await host.TerminateAsync()).Succeeded();
        File.WriteAllText(
            host.PathOf("quick.conf"),
            "include \"approvals.conf\"\nmq.queues.orders.consumers.remind.delay = 1s"
        );
        await host.StartAsync(["--config", "quick.conf"]);
        var id = Regex.Match(first, @"orders/escalate (\S+) .*2002").Groups[1].Value;
        (await host.RunAsync("redrive", "orders", id)).Succeeded();
        (await host.RunAsync("signal", "orders", "approve", id, "--by", "alice")).Succeeded();
        await host.WaitForStatusAsync("orders", status => status.Number("completed") == 2);
        var printed = first + (await host.TerminateAsync()).Succeeded();

        Assert.Equal(["2002", "2003"], OrdersAt("escalate"));
        Assert.Equal(["2001", "2002"], OrdersAt("ship"));
        Assert.Equal(["2001", "2002"], OrdersAt("remind"));
        Assert.Contains("-- signal orders approve ID", printed);

        IEnumerable<string> OrdersAt(string consumer) =>
            Regex.Matches(printed, $"orders/{consumer} .*\"order\":(\\d+)").Select(m => m.Groups[1].Value).Order();
    }

    [Fact]
    public void The_commented_defaults_are_the_real_ones()
    {
        var (written, real) = (
            HostConfig.Load(Checkout.PathOf("hocon/defaults.conf"), null),
            HostConfig.Load(null, null)
        );
        Assert.Equivalent(real.Options.Queues, written.Options.Queues, strict: true);
        Assert.Equal(
            (real.Listen, real.Options.AuditKeep, real.Options.ShutdownTimeout),
            (written.Listen, written.Options.AuditKeep, written.Options.ShutdownTimeout)
        );
    }

    [Theory]
    [InlineData("docs/configuration.md")]
    [InlineData("docs/deploying.md")]
    [InlineData("docs/file-source.md")]
    [InlineData("docs/cluster.md")]
    [InlineData("docs/waiting.md")]
    public void Every_configuration_in_the_docs_loads(string page)
    {
        using var folder = new TempFolder();
        var blocks = Regex.Matches(
            File.ReadAllText(Checkout.PathOf(page)),
            "```hocon\n(.*?)```",
            RegexOptions.Singleline
        );
        Assert.NotEmpty(blocks);
        Assert.All(blocks, block =>
            Assert.Single(HostConfig.Load(folder.Write("mq.conf", block.Groups[1].Value), null).Options.Queues)
        );
    }

    private static IEnumerable<string> Taken(string output) =>
        Regex.Matches(output, @"letters/(\w) \S+ (\w+)").Select(m => $"{m.Groups[1]} {m.Groups[2]}");

    private static HostProcess WithExamples()
    {
        var host = new HostProcess(null);
        foreach (var file in Directory.GetFiles(Checkout.PathOf("hocon")))
            File.Copy(file, host.PathOf(Path.GetFileName(file)));
        return host;
    }

    private static async Task<HostProcess> StartAsync(string example, string? store = null)
    {
        var host = WithExamples();
        if (store is not null)
            File.Copy(
                Checkout.PathOf(store),
                Path.Combine(Directory.CreateDirectory(host.PathOf("data/orders")).FullName, "mq.db")
            );
        await host.StartAsync(["--config", example]);
        return host;
    }
}
