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
    public async Task The_web_shop_charges_an_order_after_a_retry_and_knows_it_after_a_restart()
    {
        using var folder = new TempFolder();
        Uri? order = null;
        for (var run = 0; run < 2; run++)
        {
            using var shop = new MqProcess(
                folder.Root,
                null,
                ["--urls", "http://127.0.0.1:0"],
                Checkout.Program("samples/WebShop")
            );
            using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
            http.BaseAddress = new Uri(
                Regex.Match(await shop.WaitForLineAsync("Now listening on"), @"http://\S+").Value
            );
            Assert.Equal("Healthy", await http.GetStringAsync("/health"));
            if (order is null)
            {
                order = (await http.PostAsJsonAsync("/orders", new { email = "buyer@example.com", total = 12.5 }))
                    .Headers
                    .Location;
                await shop.WaitForLineAsync("Mail to buyer@example.com: paid 12.5");
            }
            else
            {
                var report = await http.GetFromJsonAsync<JsonElement>(order);
                Assert.Equal("Completed", report.GetProperty("state").GetString());
                Assert.Equal(
                    [1, 2, 1],
                    report.GetProperty("steps").EnumerateArray().Select(step => step.GetProperty("attempts").GetInt32())
                );
            }
            (await shop.SignalAsync("TERM")).Succeeded();
        }
    }

    [Theory]
    [InlineData("README.md")]
    [InlineData("docs/embedding.md")]
    public void The_CSharp_on_a_page_is_code_that_runs(string page)
    {
        var code = Squeeze(
            string.Concat(
                new[] { "samples/WebShop", "samples/PlainSystem", "tests/Mq.Actors.Tests/Embedding" }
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
