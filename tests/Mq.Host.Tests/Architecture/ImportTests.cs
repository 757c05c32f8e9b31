using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Architecture;

public sealed class ImportTests
{
    [Theory]
    [InlineData("Mq.Actors", "Mq")]
    [InlineData("Mq.Cluster", "Mq.Cluster")]
    [InlineData("Mq.Host", "Mq.Host")]
    public void A_folder_imports_only_those_that_the_architecture_page_lists_before_it(string project, string root)
    {
        var row = File.ReadLines(Checkout.PathOf("docs/architecture.md"))
            .Single(line => line.StartsWith($"| `src/{project}`", StringComparison.Ordinal));
        var order = Regex.Matches(row.Split('|')[^2], "`(\\w+)`").Select(match => match.Groups[1].Value).ToList();
        var folders = new DirectoryInfo(Checkout.PathOf($"src/{project}"))
            .GetDirectories()
            .Where(folder => folder.Name is not ("bin" or "obj") && folder.EnumerateFiles().Any())
            .ToList();

        Assert.Equal(folders.Select(folder => folder.Name).Order(), order.Order());
        Assert.Empty(
            from folder in folders
            from file in folder.GetFiles("*.cs", SearchOption.AllDirectories)
            from import in Regex.Matches(
                File.ReadAllText(file.FullName),
                $@"using (?:static )?{Regex.Escape(root)}\.(\w+)"
            )
            where order.IndexOf(import.Groups[1].Value) > order.IndexOf(folder.Name)
            select $"{folder.Name}/{file.Name}: {import.Value}"
        );
    }
}
