using System.Net.Http.Json;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Samples;

public class SampleTests
{
    [Fact]
    public async Task The_plain_system_publishes_by_actor_and_stream_and_pulls_the_results()
    {
        using var folder = new TempFolder();
        using var sample = new MqProcess(folder.Root, null, [], Checkout.Program("samples/PlainSystem"));

        Assert.Matches(@"published \S+\nONE\nTWO\nTHREE", (await sample.WaitForExitAsync()).Succeeded());
    }

    [Fact]
    public async Task The_Akka_shop_charges_an_order_after_a_retry_and_knows_it_after_a_restart()
    {
        using var folder = new TempFolder();
        Uri order;
        using (var shop = await SampleApp.StartAsync("samples/AkkaShop", folder))
        {
            Assert.Equal("Healthy", await shop.Http.GetStringAsync("/health"));
            var answer = await shop.Http.PostAsJsonAsync("/orders", new { email = "buyer@example.com", total = 12.5 });
            order = answer.Headers.Location!;
            await shop.Process.WaitForLineAsync("Mail to buyer@example.com: paid 12.5");
            (await shop.Process.SignalAsync("TERM")).Succeeded();
        }

        using var again = await SampleApp.StartAsync("samples/AkkaShop", folder);

        var report = await again.Http.GetFromJsonAsync<JsonElement>(order);
        Assert.Equal("Completed", report.GetProperty("state").GetString());
        Assert.Equal(
            [1, 2, 1],
            report.GetProperty("steps").EnumerateArray().Select(step => step.GetProperty("attempts").GetInt32())
        );
    }

    [Fact]
    public async Task With_Akka_Hosting_a_request_in_flight_at_SIGTERM_still_publishes()
    {
        using var folder = new TempFolder();
        using var shop = await SampleApp.StartAsync("samples/AkkaShop", folder);

        var status = await shop.PostDuringStopAsync("/orders", """{"email":"buyer@example.com","total":1}""");

        Assert.Equal("HTTP/1.1 202 Accepted", status);
    }

    [Theory]
    [InlineData("README.md")]
    [InlineData("docs/embedding.md")]
    [InlineData("docs/akka.md")]
    public void The_CSharp_on_a_page_is_code_that_runs(string page)
    {
        var code = Squeeze(
            string.Concat(
                new[]
                {
                    "samples/WebShop",
                    "samples/Warehouse",
                    "samples/AkkaShop",
                    "samples/PlainSystem",
                    "tests/Mq.Actors.Tests/Embedding",
                }
                    .SelectMany(folder => Directory.GetFiles(Checkout.PathOf(folder), "*.cs"))
                    .Select(File.ReadAllText)
            )
        );
        var blocks = Regex.Matches(
            File.ReadAllText(Checkout.PathOf(page)),
            "```csharp(.*?)```",
            RegexOptions.Singleline
        );

        Assert.NotEmpty(blocks);
        Assert.All(blocks, block => Assert.Contains(Squeeze(block.Groups[1].Value), code, StringComparison.Ordinal));

        static string Squeeze(string text) => Regex.Replace(text, @"\s+", "");
    }
}
